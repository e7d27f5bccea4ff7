import { amount, type Batch, batchFields, batchTable } from "./batches.ts";
import { facts, table } from "./table.ts";

interface Equipment {
  id: string;
  outOfService: string | null;
  residues: string[];
  overruled?: string | null;
}

type Relay = { on: boolean; overruled: string | null } | null;

interface Tank extends Equipment {
  role: string;
  material: string | null;
  capacity: number | null;
  volume: number | null;
  temperature: number | null;
  heater: Relay;
  mixer: Relay;
  batch: string | null;
}

export interface Cell {
  id: string;
  mode: string;
  tanks: Tank[];
  valves: (Equipment & { open: boolean; feedback: boolean | null })[];
  pumps: (Equipment & { speed: number })[];
  meters: Equipment[];
  junctions: Equipment[];
  routes: { batch: string; purpose: string; from: string; via: string[]; to: string; state: string }[];
  batches: Batch[];
  waiting: { id: string; item: string | null; reason: string }[];
  prompts: { id: string; instructions: string }[];
}

const common = "id outOfService residues";
const relay = "{ on overruled runOnSeconds }";

export const cellFields = `id site mode
  tanks { ${common} role material capacity volume temperature lowSwitch highSwitch heater ${relay} mixer ${relay} batch }
  valves { ${common} open feedback overruled } pumps { ${common} speed overruled runOnSeconds }
  meters { ${common} total } junctions { ${common} }
  routes { batch phase purpose from via to state } batches { ${batchFields} }
  waiting { id item of reason } prompts { id item instructions }`;

export function cellOverview(cell: Cell): string[] {
  const { tanks, valves, pumps, routes, batches, waiting, prompts } = cell;
  const open = valves.filter((valve) => valve.open || valve.feedback);
  const overview = facts({
    Cell: cell.id,
    Mode: cell.mode.toLowerCase(),
    Pumps: pumps.map(({ id, speed }) => `${id} ${speed === 0 ? "off" : `at ${Math.round(speed)}%`}`).join(", "),
    "Open valves": open.map((valve) => valve.id + doubtAbout(valve)).join(", ") || "none",
  });
  const sections = [
    overview,
    tankTable(tanks),
    batchTable(batches, "No batch is running."),
    table(
      routes,
      {
        route: ({ from, via, to }) => [from, ...via, to].join(" "),
        for: ({ purpose }) => purpose,
        state: ({ state }) => state,
        batch: ({ batch }) => batch,
      },
      "",
    ),
    table(waiting, { call: ({ id }) => id, item: ({ item }) => item, "waits for": ({ reason }) => reason }, ""),
    table(prompts, { prompt: (one) => one.instructions, answer: ({ id }) => `millwright task confirm ${id}` }, ""),
    remarkTable(cell),
  ];
  return sections.filter(([first]) => first !== "").flatMap((lines, index) => (index === 0 ? lines : ["", ...lines]));
}

function doubtAbout({ open, feedback }: Cell["valves"][number]): string {
  if (feedback === null || feedback === open) return "";
  return open ? " (not confirmed)" : " (set to close)";
}

function tankTable(tanks: readonly Tank[]): string[] {
  const stateOf = (one: Relay): string | undefined => (one === null ? undefined : one.on ? "on" : "off");
  return table(
    tanks,
    {
      tank: ({ id }) => id,
      role: ({ role }) => role,
      material: ({ material }) => material,
      holds: ({ volume, capacity }) => amount(volume, "ml") ?? (capacity === null ? undefined : "unknown"),
      of: ({ capacity }) => amount(capacity, "ml"),
      temperature: ({ temperature }) => amount(temperature, "°C"),
      heater: ({ heater }) => stateOf(heater),
      mixer: ({ mixer }) => stateOf(mixer),
      batch: ({ batch }) => batch,
    },
    "",
  );
}

function remarkTable({ tanks, valves, pumps, meters, junctions }: Cell): string[] {
  const relays = tanks.map((tank) => ({ ...tank, overruled: tank.heater?.overruled ?? tank.mixer?.overruled }));
  const all: Equipment[] = [...relays, ...valves, ...pumps, ...meters, ...junctions];
  return table(
    all.filter(({ outOfService, overruled, residues }) => outOfService || overruled || residues.length > 0),
    {
      equipment: ({ id }) => id,
      residues: ({ residues }) => residues.join(", "),
      "out of service": ({ outOfService }) => outOfService,
      overruled: ({ overruled }) => overruled,
    },
    "",
  );
}
