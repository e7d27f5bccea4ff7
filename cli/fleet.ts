import type { Command } from "commander";
import type { FleetAction } from "../proto/model/fleet-view.ts";
import {
  type ActingOptions,
  acting,
  asking,
  type ClientOptions,
  connect,
  notFound,
  reading,
  show,
  signature,
} from "./client/api.ts";
import { type Fleet, fleetFields, fleetLines } from "./client/fleets.ts";
import { type Item, itemFields, itemTable } from "./client/items.ts";

const actions: Record<FleetAction, string> = {
  stop: "Halt every vehicle at once.",
  park: "Finish the loaded moves, take no others, and park the vehicles.",
  resume: "Go on after stop or park.",
};

export function define(command: Command): void {
  command.description(
    "Show, stop and park fleets, block their ways, and withdraw moves. With no fleet named, all are meant.",
  );
  reading(
    command.command("show [fleet]").description("Show the vehicles, what they wait for, and what is blocked."),
  ).action(showFleets);
  for (const [action, description] of Object.entries(actions)) {
    acting(command.command(`${action} [fleet]`).description(description)).action((fleet, options) =>
      control(action, fleet, options),
    );
  }
  for (const [verb, description] of [
    ["block", "Close a point to traffic, or the path between two."],
    ["unblock", "Open a point or a path again."],
  ] as const) {
    acting(
      command.command(`${verb} <point> [other]`).description(description).option("--fleet <id>", "only for this fleet"),
    ).action((point, other, options) =>
      block(verb, other === undefined ? { point } : { path: [point, other] }, options),
    );
  }
  acting(
    command
      .command("withdraw <part>")
      .description(
        "Hold an item and call back the move of a part, or of all its parts. A loaded part goes to the store.",
      ),
  ).action(withdraw);
}

async function showFleets(id: string | undefined, options: ClientOptions): Promise<void> {
  const api = connect({ takesGaps: true });
  const { site } = options;
  if (id === undefined) {
    const query = `query ($site: ID, $first: Int, $after: ID) { page: fleets(site: $site, first: $first, after: $after) { ${fleetFields} } }`;
    return showAll(await api.list<Fleet>(query, { site }), options);
  }
  const query = `query ($id: ID!, $site: ID) { fleet(id: $id, site: $site) { ${fleetFields} } }`;
  const { fleet } = await api.request<{ fleet: Fleet | null }>(query, { id, site });
  show(fleet, options, fleetLines(fleet ?? notFound("fleet", id)));
}

function showAll(fleets: readonly Fleet[], options: ClientOptions): void {
  const lines = fleets.flatMap((fleet) => ["", ...fleetLines(fleet)]).slice(1);
  show(fleets, options, fleets.length > 0 ? lines : ["There are no fleets."]);
}

async function control(action: string, fleet: string | undefined, options: ActingOptions): Promise<void> {
  const { fleets } = await connect().request<{ fleets: Fleet[] }>(
    `mutation ($action: FleetAction!, $fleet: ID, ${asking.variables}) {
      fleets: controlFleet(action: $action, fleet: $fleet, ${asking.arguments}) { ${fleetFields} }
    }`,
    { action: action.toUpperCase(), fleet, ...signature(options) },
  );
  showAll(fleets, options);
}

async function block(verb: string, place: object, options: ActingOptions & { fleet?: string }): Promise<void> {
  const { fleets } = await connect().request<{ fleets: Fleet[] }>(
    `mutation ($point: ID, $path: [ID!], $fleet: ID, ${asking.variables}) {
      fleets: ${verb}(point: $point, path: $path, fleet: $fleet, ${asking.arguments}) { ${fleetFields} }
    }`,
    { ...place, fleet: options.fleet, ...signature(options) },
  );
  showAll(fleets, options);
}

async function withdraw(part: string, options: ActingOptions): Promise<void> {
  const { item } = await connect().request<{ item: Item }>(
    `mutation ($part: ID!, ${asking.variables}) { item: withdrawMove(part: $part, ${asking.arguments}) { ${itemFields} } }`,
    { part, ...signature(options) },
  );
  show(item, options, [...itemTable([item], ""), "", "The item stays held until `millwright item release`."]);
}
