import { causes } from "../packml/hierarchy.ts";
import { healthStates } from "../packml/machine-type.ts";
import { packmlModes } from "../packml/states.ts";
import { activities } from "../packml/unit-view.ts";
import { page, person, request, site } from "./arguments.ts";

export const units = /* GraphQL */ `
enum UnitLevel { LINE CELL RESOURCE MODULE }

enum Mode { ${packmlModes.join(" ")} }

enum Activity { ${activities.join(" ")} }

enum HealthState { ${healthStates.join(" ")} }

"Who has taken a unit out of EXECUTE. After a PAUSE, such as a breakdown, it returns by itself."
enum StopCause { ${causes.join(" ").toUpperCase()} }

"Whatever has a PackML state. Live."
type Unit {
  "Of a module: its station, a slash and its name."
  id: ID!
  site: ID!
  level: UnitLevel!
  parent: ID
  members: [ID!]!
  state: ResourceState!
  since: DateTime
  reason: String!
  cause: StopCause
  "What an acting state, such as HOLDING, waits for."
  waitingFor: String
  "Where it would be with no parent."
  ownState: ResourceState!
  mode: Mode!
  "Those that it would obey now."
  commands: [Command!]!
  "What a resource does in EXECUTE."
  activity: Activity
  "Calls that ended in an outcome or a fault. Of a line or cell: its stations' steps."
  processed: Int!
  "Those of them that were not ok."
  defective: Int!
  "Since its first start, the present state included."
  stateTimes: [StateTime!]!
  activityTimes: [ActivityTime!]!
  "By their first reason, the longest first. The present one is included."
  stops: [Stop!]!
  "The device state machines that govern it."
  machines: [DeviceMachine!]!
  "Of a workstation that has health in the plant file."
  health: Health
}

type StateTime {
  state: ResourceState!
  seconds: Float!
}

type ActivityTime {
  activity: Activity!
  seconds: Float!
}

type Stop {
  reason: String!
  count: Int!
  seconds: Float!
}

type DeviceMachine {
  "Its name at its station."
  id: ID!
  type: String!
  module: ID
  "In the device's own words."
  state: String!
  "What that state maps to."
  packml: ResourceState!
  since: DateTime!
  lastTransition: String
  "Those that its state allows."
  methods: [String!]!
}

type Health {
  state: HealthState!
  "The condition that holds."
  reason: String
  "These three count since the last service."
  calls: Int!
  faults: Int!
  hours: Float!
}

extend type Resource {
  "Live."
  unit: Unit
}

extend type Query {
  "A line, a cell, a resource, or station/module."
  unit(id: ID! ${site}): Unit
  "Resources that are offline are left out, with their modules."
  units(site: ID, level: [UnitLevel!], parent: ID, state: [ResourceState!] ${page}): [Unit!]!
}

extend type Mutation {
  "A line's mode goes down to its members."
  setMode(unit: ID!, mode: Mode! ${person} ${request}): Unit!
  "Of a device's state machine."
  callMethod(resource: ID!, machine: ID!, method: String! ${person} ${request}): DeviceMachine!
  "The counters of the station's health begin anew."
  serviced(resource: ID! ${person} ${request}): Health!
}

extend type Subscription {
  "The unit now, and after each change of its state, mode or reason. For every transition, follow the events."
  unit(id: ID! ${site}): Unit!
}
`;
