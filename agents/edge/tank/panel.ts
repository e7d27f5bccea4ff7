import { MillwrightError } from "../../../proto/errors.ts";
import type { RequestOf } from "../../../proto/messages/requests.ts";
import { whoAsks } from "../../../proto/messages/requests.ts";
import type { CellMode } from "../../../proto/model/cell-view.ts";
import { convert, milliseconds, parseQuantity } from "../../../proto/model/units.ts";
import { type PackmlState, restOf } from "../../../proto/packml/states.ts";
import { whyNoHeating } from "../../../proto/tanks/demands.ts";
import { point } from "../../../proto/tanks/points.ts";
import { ml } from "../../../proto/tanks/works.ts";
import { suggestion } from "../../../proto/wording.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Unit } from "../packml/unit.ts";
import type { Allotment } from "./allotment.ts";
import { phaseOf } from "./batches.ts";
import type { OpenPhase } from "./phases.ts";
import type { Wishes } from "./protections.ts";
import type { Rig } from "./rig.ts";

const halts: readonly (PackmlState | undefined)[] = ["HELD", "STOPPED", "ABORTED"];

/** What people do to a cell. Each deed throws what is wrong with it, or returns what was done, in words for the record. */
export class Panel {
  /** Not journaled: after a restart a person must ask again. */
  private readonly wishes: Wishes = new Map();
  private readonly running = new Set<string>();
  private statesSeen: (PackmlState | undefined)[] = [];

  constructor(
    private readonly rig: Rig,
    private readonly allotment: Allotment,
    private readonly unit: Unit,
  ) {}

  /** The cell's manual mode is PackML's MANUAL. */
  get mode(): CellMode {
    return this.unit.current.mode === "MANUAL" ? "manual" : "automatic";
  }

  get isHeld(): boolean {
    return restOf(this.unit.current.state) === "HELD";
  }

  /** In any state, since the cell halts its phases by itself. */
  setMode({ mode }: RequestOf<"mode">, turn: Turn): string {
    if (mode !== this.mode) this.unit.takeMode(mode === "manual" ? "MANUAL" : "PRODUCTION", turn);
    return `set the mode to ${mode}`;
  }

  forget(): void {
    this.wishes.clear();
  }

  /** A HOLD, STOP or ABORT ends what was set by hand. Returns whether anything was. */
  followState(): boolean {
    const { state, own } = this.unit.current;
    // A cell that its line holds already stays HELD when a person holds it too.
    const states = [restOf(state), own?.state];
    const isHalted = states.some((one, at) => one !== this.statesSeen[at] && halts.includes(one));
    this.statesSeen = states;
    if (!isHalted || this.wishes.size === 0) return false;
    this.forget();
    return true;
  }

  actuate({ actuator, value }: RequestOf<"actuate">): string {
    const { outputs, works } = this.rig;
    const safe = outputs.safe.get(actuator);
    if (safe === undefined) throw this.unknown("actuator", actuator, [...outputs.safe.keys()]);
    const level = value === true ? 100 : Number(value);
    if (typeof safe === "number" ? level < 0 || level > 100 : typeof value !== "boolean") {
      const takes = typeof safe === "number" ? "a speed from 0 to 100" : "true or false";
      throw new MillwrightError("BAD_INPUT", `${actuator} takes ${takes}, not ${value}.`);
    }
    if (this.mode !== "manual")
      throw new MillwrightError("NOT_NOW", `${works.cell.id} is in automatic mode. Set it to manual first.`);
    if (level > 0 && restOf(this.unit.current.state) === "ABORTED")
      throw new MillwrightError("NOT_NOW", `${works.cell.id} is aborted. Give it the command CLEAR first.`);
    this.followState();
    if (level > 0) this.wishes.set(actuator, level);
    else this.wishes.delete(actuator);
    return `set ${actuator} to ${value}`;
  }

  service(request: RequestOf<"service">): string {
    const { equipment: id, action } = request;
    const { upkeep, works, instruments } = this.rig;
    const gauged = works.tanks.find((tank) => tank.level && point.level(tank.id) === id);
    if (gauged !== undefined && action === "putBack") {
      instruments.forgetDrift(gauged);
      return `vouched for ${id}`;
    }
    const kind = works.network.kinds.get(id);
    if (kind === undefined) throw this.unknown("piece", id, [...works.network.kinds.keys()]);
    if (action === "takeOut") upkeep.outages.set(id, { reason: `taken out by ${whoAsks(request)}`, failed: false });
    else if (action === "putBack") upkeep.outages.delete(id);
    else if (action === "rinsed") upkeep.cleanByHand(id);
    else if (kind !== "tank" || works.tank(id).level)
      throw new MillwrightError("BAD_INPUT", `Only a tank with no level sensor is declared empty, and ${id} is none.`);
    else if (this.allotment.holderOf(id) !== undefined)
      throw new MillwrightError("NOT_NOW", `${id} has a batch. Abort that first.`);
    else instruments.forgetDrift(works.tank(id));
    return {
      takeOut: `took ${id} out of service`,
      putBack: `put ${id} back`,
      rinsed: `rinsed ${id}`,
      emptied: `emptied ${id}`,
    }[action];
  }

  changeSetPoint({ call, batch }: OpenPhase, { value }: RequestOf<"setPoint">): string {
    const record = phaseOf(batch, call.id);
    const { phase, set, actual = 0, unit = "" } = record;
    const refuse = (why: string): never => {
      throw new MillwrightError("BAD_INPUT", `The set point is not changed: ${why}.`);
    };
    if (set === undefined || !["add", "heat", "mix", "wait"].includes(phase))
      refuse(`this ${phase} has none to change`);
    const quantity = typeof value === "string" ? parseQuantity(value) : undefined;
    const wanted = quantity ? (convert(quantity, unit) ?? Number.NaN) : value === "" ? Number.NaN : Number(value);
    if (!(wanted >= 0 && wanted < Infinity))
      refuse(`it must be an amount in ${unit}, and not ${JSON.stringify(value)}`);
    const tank = this.rig.works.tank(batch.tank);
    const most = actual + tank.full - tank.slack - (batch.level ?? 0);
    if (phase === "add" && wanted > most) refuse(`${tank.id} has room for a dose of ${ml(most)} at most`);
    const objection = phase === "heat" ? whyNoHeating(tank, wanted, Infinity) : undefined;
    if (objection !== undefined) refuse(objection);
    record.set = wanted;
    return `changed the set point of ${phase} from ${set} to ${wanted} ${unit}`;
  }

  wish(): void {
    for (const [name, level] of this.wishes) this.rig.wishes.set(name, level);
  }

  /** What a protection has stopped does not start again by itself. A pump may wait for valves that are on their way. */
  hearProtections(): void {
    const { protections, outputs, upkeep, works, now } = this.rig;
    const travel = milliseconds(works.cell.valveTravel) + this.rig.sample;
    const valvesMove = upkeep.isWatching || outputs.valves.some((valve) => outputs.steadyFor(valve, now) < travel);
    for (const [name, veto] of protections.vetoes) {
      if (!this.wishes.has(name)) continue;
      this.rig.isSampling = true;
      if (valvesMove && veto.equipment === name && veto.kind === "limit" && !this.running.has(name)) continue;
      this.rig.trip(veto);
      if (veto.kind !== "delay") this.wishes.delete(name);
    }
    for (const pump of works.pumps.keys()) {
      if (!this.wishes.has(pump) || !outputs.active.has(pump)) this.running.delete(pump);
      else if (!this.running.has(pump)) {
        this.running.add(pump);
        const {
          wetted = [],
          sources: [from] = [],
          targets: [to] = [],
        } = protections.wayOf(pump, this.wishes, now) ?? {};
        if (from !== undefined && to !== undefined) upkeep.soil([pump, ...wetted], from, to);
      }
    }
  }

  private unknown(kind: string, name: string, known: string[]): MillwrightError {
    const hint = suggestion(name, known, `${kind}s`);
    return new MillwrightError("NOT_FOUND", `${this.rig.works.cell.id} has no ${kind} "${name}". ${hint}`);
  }
}
