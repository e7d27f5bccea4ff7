// The mechanics of the FASTory line. Like the real one, it does what it is told, also when that ends in a crash.

/** Seconds. Those of the main line, of drawing and of paper are from a recording of the line. The rest are assumed. */
const seconds = { 12: 1.9, 23: 1.7, 35: 2.8, 14: 2.8, 45: 2.8, draw: 4, paper: 6.5, pallet: 2, pen: 2, samePen: 0.1 };
const [paperStation, palletStation] = [1, 7];
const drawingsPerPen = { low: 80, all: 100 };

export class Line {
  /** All that has happened on it. */
  record = { pallets: [], transfers: {}, collisions: 0, spoiledOperations: 0, mostPallets: 0, moving: 0 };
  #zones = new Map();
  /** Zones that a pallet is leaving or entering. */
  #inMotion = new Set();
  #robots = new Map();

  constructor({ stations, speed, emit }) {
    Object.assign(this, { stations, speed, emit });
  }

  /** The id of the pallet in a zone, or nothing if there is no such zone. */
  palletIn(station, zone) {
    return this.#has(station, zone) ? (this.#zones.get(this.#keyOf(station, zone))?.id ?? "-1") : undefined;
  }

  /** Each operation returns the HTTP status, and calls `done` at its end if that was 202. */
  transfer(station, zones, done) {
    const [from, to] = [...zones].map(Number);
    if (!Object.hasOwn(seconds, zones) || !this.#has(station, from) || !this.#has(station, to)) return 404;
    const [source, goal] = [this.#keyOf(station, from), this.#keyOf(station, to)];
    const pallet = this.#zones.get(source);
    if (pallet === undefined || this.#inMotion.has(source)) return 403;
    if (from === 3 && this.#robot(station).isBusy) this.record.spoiledOperations++;
    this.record.transfers[zones] = (this.record.transfers[zones] ?? 0) + 1;
    this.#claim(goal);
    this.#inMotion.add(source);
    this.record.moving++;
    return this.#after(seconds[zones], done, () => {
      this.record.moving--;
      this.#set(source, undefined);
      this.#set(goal, pallet);
    });
  }

  operate(station, service, done) {
    if (!this.#has(station, 3)) return 404;
    const robot = this.#robot(station);
    const operation = this.#operationOf(station, service, robot);
    if (operation === undefined) return 404;
    if (robot.isBusy || !operation.isPossible) return 403;
    robot.isBusy = true;
    operation.begin?.();
    return this.#after(operation.takes, done, () => {
      robot.isBusy = false;
      operation.end();
    });
  }

  #operationOf(station, service, robot) {
    const zone = this.#keyOf(station, 3);
    const pallet = this.#inMotion.has(zone) ? undefined : this.#zones.get(zone);
    if (station === palletStation) return this.#palletOperation(service, zone, pallet);
    const tell = (event, more) => this.emit(`SimROB${station}`, event, { PalletID: pallet.id, ...more });
    if (station === paperStation) return paperOperation(service, pallet, tell);
    const [, colour] = /^ChangePen(RED|GREEN|BLUE)$/.exec(service) ?? [];
    if (colour !== undefined) {
      const isFit = colour === robot.pen && robot.drawings < drawingsPerPen.low;
      const end = () => isFit || Object.assign(robot, { pen: colour, drawings: 0 });
      return { isPossible: true, takes: isFit ? seconds.samePen : seconds.pen, end };
    }
    const [, recipe] = /^Draw([1-9])$/.exec(service) ?? [];
    return recipe && drawing(recipe, station, robot, pallet, tell);
  }

  #palletOperation(service, zone, pallet) {
    const { record } = this;
    if (service === "UnloadPallet") {
      const end = () => {
        pallet.isOnLine = false;
        this.#set(zone, undefined);
      };
      return { isPossible: pallet !== undefined, takes: seconds.pallet, begin: () => this.#inMotion.add(zone), end };
    }
    const end = () => {
      const fresh = { id: String(1001 + record.pallets.length), isOnLine: true, paper: undefined, phones: [] };
      record.pallets.push(fresh);
      record.mostPallets = Math.max(record.mostPallets, record.pallets.filter(({ isOnLine }) => isOnLine).length);
      this.#set(zone, fresh);
    };
    return service === "LoadPallet"
      ? { isPossible: true, takes: seconds.pallet, begin: () => this.#claim(zone), end }
      : undefined;
  }

  #claim(zone) {
    if (this.#zones.has(zone) || this.#inMotion.has(zone)) this.record.collisions++;
    this.#inMotion.add(zone);
  }

  #set(key, pallet) {
    this.#inMotion.delete(key);
    if (pallet === undefined) this.#zones.delete(key);
    else this.#zones.set(key, pallet);
    const [station, zone] = key.split(".").map(Number);
    const payload = { PalletID: pallet?.id ?? "-1" };
    this.emit(`SimCNV${station}`, `Z${zone}_Changed`, payload);
    if (zone === 1) this.emit(`SimCNV${station === 1 ? this.stations : station - 1}`, "Z5_Changed", payload);
  }

  #after(time, done, effect) {
    const end = () => {
      effect();
      done();
    };
    setTimeout(end, (1000 * time) / this.speed);
    return 202;
  }

  #has(station, zone) {
    const hasBypass = station !== paperStation && station !== palletStation;
    return station >= 1 && station <= this.stations && (zone !== 4 || hasBypass);
  }

  /** A station's exit is the next one's entry. */
  #keyOf(station, zone) {
    return zone === 5 ? `${(station % this.stations) + 1}.1` : `${station}.${zone}`;
  }

  #robot(station) {
    if (!this.#robots.has(station)) this.#robots.set(station, { pen: "RED", drawings: 0, isBusy: false });
    return this.#robots.get(station);
  }
}

function paperOperation(service, pallet, tell) {
  const load = () => {
    pallet.paper = [];
    tell("PaperLoaded");
  };
  const unload = () => {
    pallet.phones.push(pallet.paper);
    pallet.paper = undefined;
    tell("PaperUnloaded");
  };
  if (service === "LoadPaper") return { isPossible: pallet && !pallet.paper, takes: seconds.paper, end: load };
  return service === "UnloadPaper" ? { isPossible: pallet?.paper, takes: seconds.paper, end: unload } : undefined;
}

function drawing(recipe, station, robot, pallet, tell) {
  const { paper } = pallet ?? {};
  return {
    isPossible: paper !== undefined && robot.drawings < drawingsPerPen.all,
    takes: seconds.draw,
    begin: () => tell("DrawStartExecution", { Recipe: recipe, PenColor: robot.pen }),
    end() {
      paper.push({ recipe: Number(recipe), colour: robot.pen, station });
      tell("DrawEndExecution", { Recipe: recipe, PenColor: robot.pen });
      if (++robot.drawings === drawingsPerPen.low) tell("LowInkLevel", { PenColor: robot.pen });
      if (robot.drawings === drawingsPerPen.all) tell("OutOfInk", { PenColor: robot.pen });
    },
  };
}
