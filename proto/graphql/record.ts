import { alarmKinds, alarmPriorities } from "../model/alarm.ts";

export const record = /* GraphQL */ `
"Any JSON value."
scalar JSON

"ISO 8601 with a zone, such as 2027-03-01T14:00:00Z."
scalar DateTime

enum AlarmKind { ${alarmKinds.join(" ")} }

enum AlarmPriority { ${alarmPriorities.join(" ")} }

type Alarm {
  id: ID!
  site: ID!
  kind: AlarmKind!
  priority: AlarmPriority!
  "For LINE_STALLED, the root cause."
  message: String!
  "The command that clears it, where there is one."
  remedy: String
  "Whether its condition still holds."
  active: Boolean!
  resource: ID
  "In a tank cell: the tank, valve, pump or sensor."
  equipment: ID
  order: ID
  item: ID
  call: ID
  vehicle: ID
  raisedAt: DateTime!
  clearedAt: DateTime
  acknowledgedAt: DateTime
  acknowledgedBy: String
}

type CallInDoubt {
  "The call's id."
  id: ID!
  site: ID!
  resource: ID
  order: ID
  item: ID
  reason: String!
  remedy: String
  since: DateTime!
}

"What a person found: the call took place, it must be done again, or the part is spoilt."
enum Verdict { DONE REDO SCRAP }

type Settlement {
  calls: [ID!]!
  "Parts taken out of a resource that will not return."
  parts: [ID!]!
}

"What was found."
type Stock {
  orders: Int!
  items: Int!
  parts: Int!
}

type Event {
  "Opaque, and good only at the API that gave it."
  cursor: String!
  id: ID!
  t: DateTime!
  type: String
  site: ID!
  "The agent that wrote it."
  source: ID!
  epoch: String!
  "Counts from 1 for each source. A Float, since it can outgrow 32 bits."
  sequence: Float!
  order: ID
  item: ID
  resource: ID
  "The whole event, as it was written."
  json: JSON!
}
`;
