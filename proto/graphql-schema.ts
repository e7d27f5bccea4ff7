import { limits } from "./limits.ts";
import { alarmKinds, alarmPriorities } from "./model/alarm.ts";
import { itemStates, orderStates } from "./model/order.ts";
import { packmlCommands, packmlStates } from "./packml/states.ts";

// One schema serves the cloud and every site. It only grows: nothing here is renamed, removed or made stricter.

const first = `
  "At most so many, up to ${limits.pageSize}. A list with fewer is complete; otherwise ask again with after."
  first: Int = ${limits.defaultPageSize}`;

const page = `${first}
  "The id of the last element of the page before."
  after: ID`;

const site = `
  "Needed only where several sites could be meant."
  site: ID`;

const by = `
  "Who asks, for the record."
  by: String`;

const person = `${by}
  "Why, for the record."
  reason: String`;

const request = `${site}
  "Chosen by the caller. The same id again gets the first answer, so a request can be repeated safely."
  requestId: ID`;

const eventFilter = `site: ID, type: [String!], source: ID, order: ID, item: ID, resource: ID`;

const operations = /* GraphQL */ `
"Lists are sorted by id. Elements that share an id, as at two sites, are never split between pages."
type Query {
  "Who answers."
  role: Role!
  sites(${page}): [Site!]!
  products(site: ID ${page}): [Product!]!
  order(
    id: ID! ${site}
    "Picks between two orders in CONFLICT over one id. The default is the one taken at this API."
    origin: Role
  ): Order
  "A site lists open orders, and finished ones for as long as it keeps them."
  orders(site: ID, state: [OrderState!], product: ID ${page}): [Order!]!
  item(id: ID! ${site}): Item
  "Sorted by order, then by number."
  items(site: ID, order: ID, state: [ItemState!] ${page}): [Item!]!
  resource(id: ID! ${site}): Resource
  resources(site: ID, kind: String, online: Boolean, state: [ResourceState!] ${page}): [Resource!]!
  "The execution tables of the dispatcher and the resources. A site leaves out edges that do not answer."
  tables(site: ID, edge: ID ${page}): [Table!]!
  "An alarm is listed until its condition has cleared and a person has acknowledged it."
  alarms(site: ID, kind: [AlarmKind!], active: Boolean, acknowledged: Boolean ${page}): [Alarm!]!
  "Calls of which nobody knows whether they took place. Each waits for settle."
  callsInDoubt(site: ID, resource: ID, order: ID ${page}): [CallInDoubt!]!
  "In the cloud, in the order of their commit. At a site, the journals of all edges that answer, merged by time."
  events(
    ${eventFilter} ${first}
    "The cursor of the last event of the page before."
    after: String
  ): [Event!]!
}

"""
Only submitOrder and cancelOrder are stored for a site that is out of reach. The others go straight to the edge,
answer with its reply, and otherwise fail with UNREACHABLE.
"""
type Mutation {
  "The same id again makes no second order. With other content it fails with ID_CONFLICT."
  submitOrder(input: OrderInput! ${by}): Order!
  "Cancels what is still possible. The order is CANCELLING until the dispatcher has answered."
  cancelOrder(id: ID! ${site} ${person}): Order!
  "Sends a PackML command."
  command(resource: ID!, command: Command! ${person} ${request}): Resource!

  "Starts no further step of an item."
  holdItem(id: ID! ${person} ${request}): Item!
  releaseItem(id: ID!, resume: Resume ${person} ${request}): Item!
  "Records that a person has taken the item off the line, which frees its slots."
  removeItem(id: ID! ${person} ${request}): Item!
  "Puts a removed item back on the line."
  returnItem(id: ID! ${person} ${request}): Item!
  scrapItem(id: ID! ${person} ${request}): Item!
  "Holds a whole order, or every item at a resource. Name one of the two."
  holdItems(order: ID, resource: ID ${person} ${request}): [Item!]!
  "Releases a whole order, or every item at a resource. Name one of the two."
  releaseItems(order: ID, resource: ID, resume: Resume ${person} ${request}): [Item!]!

  "Says what became of calls in doubt, or of parts in a resource that will not return. Name one of the four."
  settle(verdict: Verdict!, call: ID, item: ID, order: ID, resource: ID ${person} ${request}): Settlement!
  "Says that a person has carried a part, where transport is manual."
  confirmMove(part: ID! ${person} ${request}): Item!
  "With no alarm named, all of the site's."
  acknowledge(alarm: ID ${by} ${request}): [Alarm!]!
  "Resumes after a journal was restored or lost."
  takeStock(
    "A resource, or dispatcher."
    resource: ID!
    "Resources that are gone, and that the dispatcher is rebuilt without."
    without: [ID!] ${person} ${request}
  ): Stock!
}

"Served as server-sent events. A slow reader misses no event, and of a state sees the newest."
type Subscription {
  events(
    ${eventFilter}
    "A cursor to go on from. With none, only new events come."
    after: String
    "With no cursor, begins with the oldest event."
    fromStart: Boolean = false
  ): Event!
  "The order now, and after each change. It ends when the order is DONE, CANCELLED or in CONFLICT."
  order(id: ID! ${site}): Order!
  "Each listed alarm now, and then each alarm that is raised, changed, acknowledged or cleared."
  alarms(site: ID): Alarm!
}
`;

const orders = /* GraphQL */ `
input OrderInput {
  "Chosen by the caller."
  id: ID!
  product: ID!
  quantity: Int!
  "An object of option and value. An option that is left out takes its first value."
  options: JSON
  "Higher goes first. The default is 0."
  priority: Int
  due: DateTime
  "No item starts before this."
  release: DateTime
  "Whether a scrapped item is made again."
  replaceScrap: Boolean ${site}
}

"ACCEPTED is stored in the cloud, and RELEASED is on disk at the site. An order in CONFLICT makes nothing."
enum OrderState { ${orderStates.join(" ")} }

type Order {
  id: ID!
  site: ID!
  state: OrderState!
  "Null only when a site cancels an order that it has not seen."
  product: ID
  quantity: Int!
  options: JSON!
  priority: Int!
  due: DateTime
  release: DateTime
  replaceScrap: Boolean!
  "Where it was taken."
  origin: Role
  takenAt: DateTime
  "The quantity, and any replacements for scrap."
  itemCount: Int!
  good: Int!
  scrapped: Int!
  cancelled: Int!
  held: Boolean!
  "Why its next item does not start."
  waitingFor: String
  traceId: String
  "Sorted by number."
  items(state: [ItemState!] ${page}): [Item!]!
}

"REMOVED is taken off the line by a person."
enum ItemState { ${itemStates.join(" ")} }

type Item {
  "The order's id, a slash and the number."
  id: ID!
  site: ID!
  order: ID!
  "From 1."
  number: Int!
  state: ItemState!
  waitingFor: String
  "Whether it is on its way back to the store, to be scrapped or cancelled."
  leaving: Boolean!
  traceId: String!
  parts: [Part!]!
  "Oldest first. A step that was put out to tender again appears again. Empty at a site."
  awards(step: ID ${first} "The id of the last award of the page before." after: ID): [Award!]!
}

type Part {
  id: ID!
  "The resource that it is in, or last was in."
  at: ID!
  "Its next step, or the one in work."
  step: ID
  "The station reserved for that step."
  station: ID
  movingTo: ID
  call: ID
}

"The result of a tender. The dispatcher follows it while that is feasible."
type Award {
  id: ID!
  t: DateTime!
  step: ID!
  "The winner."
  resource: ID!
  "Why it won."
  reason: String!
  bids: [Bid!]!
  "The version of the awards layer that carries it."
  tableVersion: Int!
}

"Times are seconds from the tender."
type Bid {
  resource: ID!
  "The quote for bringing the parts."
  transportSeconds: Float!
  "The wait for earlier commitments, after the parts have come."
  queueSeconds: Float!
  workSeconds: Float!
  finishSeconds: Float!
  "Seconds of the station's and the vehicles' time. It decides between bids that finish together."
  cost: Float!
  "How many observed calls workSeconds rests on. With none, it is the claimed duration."
  observations: Int!
}

"For an item held at a step: whether that step is done again, or counts as done."
enum Resume { REDO CONTINUE }
`;

const plant = /* GraphQL */ `
enum Role { CLOUD SITE }

type Site {
  id: ID!
  "The plant's name."
  plant: String!
  timeZone: String!
  "none, manual or fleet."
  transport: String!
  "Whether the cloud and the site hear each other. While they do not, what the cloud shows of the site is stale."
  connected: Boolean!
  "When connected last changed, as the cloud saw it. Null at a site."
  since: DateTime
  "When the cloud's database was last found to have been restored from a backup."
  restoredAt: DateTime
  "Of the dispatcher's table."
  tableVersion: Int!
}

type Product {
  id: ID!
  site: ID!
  version: Int!
  "An object of option and values. The first value is the default."
  options: JSON!
  steps: [Step!]!
}

type Step {
  id: ID!
  skill: String!
  after: [ID!]!
  "As in the plant file, where $name stands for an option."
  parameters: JSON!
  when: String
}

enum ResourceState { ${packmlStates.join(" ")} }

enum Command { ${packmlCommands.join(" ")} }

type Resource {
  id: ID!
  site: ID!
  "As in the plant file, such as workstation, store or fleet."
  kind: String!
  "Whether the dispatcher hears it."
  online: Boolean!
  state: ResourceState!
  "Why it is in that state."
  reason: String
  "The PackML commands that the state allows."
  commands: [Command!]!
  "Of its description."
  version: Int!
  "The version of its execution table, as the edge reported it."
  tableVersion: Int!
  "Its point in the layout."
  at: ID
  slots: Int!
  "Calls at a time."
  parallel: Int!
  vehicles: [ID!]!
  skills: [Skill!]!
}

type Skill {
  name: String!
  kindOf: [String!]!
  "An object of parameter and accepted values: a list or a range."
  parameters: JSON!
  "As claimed in the plant file, such as 20s."
  duration: String!
  locks: [String!]!
  simulated: Boolean!
}

type Table {
  "The same as edge."
  id: ID!
  site: ID!
  "A resource, or dispatcher."
  edge: ID!
  "Counts every change that the edge has reported as applied."
  version: Int!
  "From the top: a row in a higher layer hides one with the same key below."
  layers: [TableLayer!]!
  rows(layer: String ${page}): [TableRow!]!
}

type TableLayer {
  "site, cloud, plan, awards or defaults."
  name: String!
  "What the edge has applied."
  reportedVersion: Int!
  "What the layer's writer has asked for. A site knows only what has reached it."
  desiredVersion: Int!
}

type TableRow {
  "The layer, a slash and the key."
  id: ID!
  layer: String!
  key: String!
  "recipe, route or assignment."
  kind: String!
  "The whole row."
  json: JSON!
}
`;

const record = /* GraphQL */ `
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
  order: ID
  item: ID
  call: ID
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

export const graphqlSchema = [operations, orders, plant, record].join("");
