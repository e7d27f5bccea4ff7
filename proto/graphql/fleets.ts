import { fleetActions, fleetTroubleKinds, vehicleActions, vehicleStates } from "../model/fleet-view.ts";
import { page, person, request, site } from "./arguments.ts";

const capitals = (words: readonly string[]): string => words.join(" ").toUpperCase();

const place = `
    "Name a point or a path."
    point: ID
    "Its two ends, in any order."
    path: [ID!]
    "The default is every fleet of the site that is under traffic control."
    fleet: ID ${person} ${request}`;

export const fleets = /* GraphQL */ `
extend type Query {
  fleets(site: ID ${page}): [Fleet!]!
  fleet(id: ID! ${site}): Fleet
  "Live, from the fleet that is named, or else from all that are online."
  vehicles(site: ID, fleet: ID, state: [VehicleState!] ${page}): [Vehicle!]!
  "Live."
  vehicle(id: ID! ${site}): Vehicle
  "Null for a site that has none."
  layout(${site}): Layout
}

extend type Mutation {
  "With no fleet named, every fleet of the site. One that is out of reach does not keep the others from obeying."
  controlFleet(action: FleetAction!, fleet: ID ${person} ${request}): [Fleet!]!
  changeVehicle(id: ID!, action: VehicleAction! ${person} ${request}): Vehicle!
  "Closes a point or a path to traffic. What has been released to a vehicle is still driven."
  block(${place}): [Fleet!]!
  unblock(${place}): [Fleet!]!
  "Holds the item, and calls the move back. The part stays where it is or, if it is loaded, goes to the store."
  withdrawMove(
    "A part, or an item for all its parts."
    part: ID! ${person} ${request}
  ): Item!
}

extend type Subscription {
  "The fleet now, and whenever it has changed, a few times a second at most."
  fleet(id: ID! ${site}): Fleet!
}

"STOP halts every vehicle at once. PARK finishes the loaded moves, and sends the vehicles to park."
enum FleetAction { ${capitals(fleetActions)} }

"CLEAR: it is off the floor, so its space is free. RETIRE: it gets no more moves. RETURN undoes both."
enum VehicleAction { ${capitals(vehicleActions)} }

"SILENT is out of reach, and ASTRAY at no point of the layout. Both keep their space, as do MANUAL and BROKEN."
enum VehicleState { ${vehicleStates.join(" ")} }

enum FleetTroubleKind { ${fleetTroubleKinds.join(" ")} }

type Fleet {
  id: ID!
  site: ID!
  online: Boolean!
  "HELD when it is stopped, SUSPENDED when it is parked."
  state: ResourceState!
  reason: String
  "Whether it is under traffic control."
  guided: Boolean!
  "Live."
  vehicles: [Vehicle!]
  "Live."
  congestion: Congestion
  "Live. The points and paths that people have blocked."
  closures: [Closure!]
  "Live. What needs a person. Each is an alarm too."
  troubles: [FleetTrouble!]
}

type Vehicle {
  id: ID!
  site: ID!
  fleet: ID!
  type: ID
  simulated: Boolean!
  state: VehicleState!
  "Whether a person has taken it out of service."
  retired: Boolean!
  "The last point that it reached."
  point: ID
  position: Position
  "The points ahead of it."
  way: [Waypoint!]!
  "In per cent."
  battery: Float
  "The part that it carries."
  load: ID
  move: VehicleMove
  waitingFor: String
  facts: VehicleFacts
}

"From a real vehicle's factsheet, in metres, seconds and kilograms."
type VehicleFacts {
  series: String
  speed: Float
  length: Float
  width: Float
  load: Float
  "The most that one order or update may hold."
  waypoints: Int
}

"In the layout's metres."
type Position { x: Float!, y: Float! }

type Waypoint {
  point: ID!
  "Whether it is reserved for the vehicle. The rest of the way may still change."
  released: Boolean!
}

"from and to are points."
type VehicleMove { call: ID!, item: ID, part: ID, from: ID!, to: ID! }

type Congestion {
  "The vehicles that can take a move, now or after the one that they have."
  usable: Int!
  "How many times longer recent loaded drives took than on an empty floor."
  slowdown: Float!
  "How long recent moves waited until their part was picked up."
  fetchSeconds: Float!
}

type Closure { point: ID, path: [ID!], by: String!, reason: String, since: DateTime! }

type FleetTrouble { kind: FleetTroubleKind!, vehicle: ID, message: String! }

"All that a map needs. A layout fits one message, so its lists have no pages."
type Layout {
  site: ID!
  "Changes whenever the layout does."
  digest: String!
  points: [LayoutPoint!]!
  paths: [LayoutPath!]!
}

type LayoutPoint {
  id: ID!
  x: Float!
  y: Float!
  "Its storey."
  map: ID
  parking: Boolean!
  charger: Boolean!
  zones: [ID!]!
  stations: [ID!]!
  "The stations and stores that are served from it."
  resources: [ID!]!
}

type LayoutPath {
  from: ID!
  to: ID!
  oneWay: Boolean!
  metres: Float!
  "In metres a second."
  speedLimit: Float
  "The vehicle types that may use it. Null stands for all."
  types: [ID!]
  zones: [ID!]!
  "By the plant file. What people have blocked is among a fleet's closures."
  closed: Boolean!
  "The skills that it calls."
  before: String
  after: String
}
`;
