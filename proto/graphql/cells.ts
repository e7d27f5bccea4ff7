import { first, person, request, site } from "./arguments.ts";

const equipment = `
  id: ID!
  "Why it is out of service. Null while it is in service."
  outOfService: String
  "Materials that it has carried since its last rinse, of those that are incompatible with any."
  residues: [String!]!`;

const runOn = `
  "What the cell has learnt: for how long it goes on working after it is cut off."
  runOnSeconds: Float`;

const overruled = `
  "Why a protection keeps it from what was asked."
  overruled: String`;

/** Volumes are in millilitres, and temperatures in °C. */
export const cells = /* GraphQL */ `
extend type Query {
  tankCell(id: ID! ${site}): TankCell
  "Live. A batch by the id of its call, for as long as its cell keeps it."
  batch(resource: ID!, id: ID! ${site}): Batch
  "A cell's batches that have ended, by default the oldest first. They are read from the event log."
  finishedBatches(resource: ID! ${site} ${first}
    "The cursor of the last batch of the page before."
    after: String
    newestFirst: Boolean = false
  ): [Batch!]!
}

extend type Resource {
  "Null unless it is one."
  tankCell: TankCell
}

extend type Item {
  "Its batches, oldest first. The cloud has those that have ended. All others are left out while their cell is away."
  batches: [Batch!]!
}

extend type Mutation {
  setCellMode(resource: ID!, mode: CellMode! ${person} ${request}): TankCell!
  "In manual mode. The protections still apply."
  setActuator(
    resource: ID!
    "A valve or a pump, or a tank's id with .heater or .mixer."
    name: String!
    "true or false, or a pump's speed from 0 to 100."
    value: JSON! ${person} ${request}
  ): TankCell!
  serviceEquipment(resource: ID!, equipment: ID!, action: ServiceAction! ${person} ${request}): TankCell!
  "Changes the set point of a phase that runs."
  changeSetPoint(
    resource: ID!
    "The phase's id."
    phase: ID!
    "A number in the phase's unit, or a quantity such as 0.2l."
    value: JSON! ${person} ${request}
  ): Batch!
  "The batch is null if it had not begun."
  controlBatch(resource: ID!, id: ID!, control: BatchControl! ${person} ${request}): Batch
}

enum CellMode { AUTOMATIC MANUAL }

"RINSED is a person's word that they have cleaned it by hand, and EMPTIED that nothing is left in a tank."
enum ServiceAction { TAKE_OUT PUT_BACK RINSED EMPTIED }

"RESTART lets a held batch go on. STOP runs the procedure's onStop, and ABORT does not."
enum BatchControl { HOLD RESTART STOP ABORT }

"Volumes are in millilitres, and temperatures in °C. All but the diagram is live."
type TankCell {
  id: ID!
  site: ID!
  diagram: CellDiagram!
  mode: CellMode
  tanks: [Tank!]
  valves: [Valve!]
  pumps: [Pump!]
  meters: [Meter!]
  junctions: [Junction!]
  "Those that are locked now."
  routes: [PipeRoute!]
  "Those that have begun and not ended."
  batches: [Batch!]
  "The batches and phases that wait, begun or not, each with its reason."
  waiting: [Call!]
  "What the batches ask of an operator. confirmTask answers one."
  prompts: [Task!]
}

"The cell as its plant file has it."
type CellDiagram {
  equipment: [Equipment!]!
  pipes: [Pipe!]!
  "The first request for a cell may take a few seconds."
  drawing: CellDrawing!
}

"Where each piece goes on a screen, in pixels from the top left. Liquid flows from left to right, as far as it can."
type CellDrawing {
  width: Float!
  height: Float!
  places: [DrawnPiece!]!
  stretches: [DrawnStretch!]!
  "Where pipes are joined. Anywhere else they only cross."
  joints: [DrawnPoint!]!
}

type DrawnPiece {
  id: ID!
  x: Float!
  y: Float!
  width: Float!
  height: Float!
}

"The stretch of a pipe between two neighbours."
type DrawnStretch {
  from: ID!
  to: ID!
  points: [DrawnPoint!]!
}

type DrawnPoint {
  x: Float!
  y: Float!
}

type Equipment {
  id: ID!
  "tank, valve, pump, meter or junction."
  kind: String!
  "What it has of level, lowSwitch, highSwitch, temperature, heater, mixer, feedback and variable."
  fittings: [String!]!
  "Of a tank: supply, unit, product or waste."
  role: String
  "Of a supply."
  material: String
  capacity: Float
}

type Pipe {
  from: ID!
  "Valves, pumps and meters on it, in order. A pump works in this direction."
  via: [ID!]!
  to: ID!
  metres: Float!
  oneWay: Boolean!
}

"A reading is null where the tank has no such sensor, and while it cannot be read."
type Tank { ${equipment}
  "supply, unit, product or waste."
  role: String!
  material: String
  capacity: Float
  "From its level sensor, or else from what has flowed in and out."
  volume: Float
  temperature: Float
  "Whether the switch is wet."
  lowSwitch: Boolean
  highSwitch: Boolean
  heater: Relay
  mixer: Relay
  "The batch that has it."
  batch: ID
}

type Relay {
  on: Boolean! ${overruled} ${runOn}
}

type Valve { ${equipment}
  "What it is set to."
  open: Boolean!
  "What its switch says. Null if it has none, or that cannot be read."
  feedback: Boolean ${overruled}
}

type Pump { ${equipment}
  "What it is set to, from 0 to 100."
  speed: Float! ${overruled} ${runOn}
}

type Meter { ${equipment}
  "Its count. Null while it cannot be read."
  total: Float
}

type Junction { ${equipment} }

type PipeRoute {
  batch: ID!
  phase: ID!
  "dose, empty or rinse."
  purpose: String!
  from: ID!
  to: ID!
  "Every valve, junction, meter and pump between the two tanks."
  via: [ID!]!
  "What it is doing, such as opening or pumping."
  state: String!
  "What it has moved so far. That goes into its phase's actual when the liquid has come to rest."
  underWay: Float
}

enum BatchState { RUNNING HELD COMPLETE STOPPED ABORTED FAILED }

"A batch record."
type Batch {
  "The id of its call."
  id: ID!
  site: ID!
  resource: ID!
  item: ID
  step: ID
  procedure: String!
  size: Float!
  state: BatchState!
  waitingFor: String
  startedAt: DateTime!
  endedAt: DateTime
  phases: [Phase!]!
  alarms: [BatchAlarm!]!
  "Who did what."
  deeds: [Deed!]!
  "Only in finishedBatches."
  cursor: String
}

type Phase {
  "The id of its call."
  id: ID!
  "add, heat, mix, wait, drain, rinse, prompt, or transfer to the batch's next tank."
  kind: String!
  unitProcedure: String!
  operation: String
  tank: ID!
  material: String
  set: Float
  actual: Float
  "ml, °C or s."
  unit: String
  startedAt: DateTime!
  endedAt: DateTime
  outcome: String
  transfers: [Transfer!]!
}

"One run of a pump."
type Transfer {
  "dose, empty or rinse."
  purpose: String!
  from: ID!
  to: ID!
  "Every valve, junction, meter and pump between the two tanks."
  via: [ID!]!
  amount: Float!
  "The meter, or the tank whose level was read."
  measuredBy: ID!
}

type BatchAlarm {
  at: DateTime!
  message: String!
}

type Deed {
  at: DateTime!
  by: String!
  what: String!
}
`;
