import { MillwrightError } from "../../proto/errors.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";
import type { PackmlCommand, PackmlMode, PackmlState } from "../../proto/packml/states.ts";
import { canonical } from "../../proto/plain.ts";
import { suggestion } from "../../proto/wording.ts";
import { type Asking, ask, reachableResource, signed, siteOfEdge } from "./asking.ts";
import type { Backend, Page } from "./backend.ts";
import { type Context, field, type LiveState } from "./context.ts";
import { type Edge, gather, lookAt } from "./live.ts";
import { atOneSite, findResource, noSuch, pageOf, passes } from "./lookup.ts";
import { type Answer, presentResource } from "./present.ts";
import type { Named } from "./queries.ts";
import { pause, subscription } from "./subscriptions.ts";
import { presentAsResource, presentMachine, presentUnit } from "./unit-present.ts";

type UnitFilter = { site?: string; level?: string[]; parent?: string; state?: PackmlState[] };

/** The edge that runs a unit, and what the unit is called there, unless it is the resource itself. */
interface Address extends Edge {
  unit?: string;
}

const Query = {
  unit: field((named: Named, context) => findUnit(context, named)),

  units: field(async (given: Page & UnitFilter, context) => {
    const { site, level, parent, state } = given;
    const needsResources = passes(level, "RESOURCE") || passes(level, "MODULE");
    const units = needsResources ? await gather(context, { site }, unitsIn) : await linesAt(context, site);
    return pageOf(
      units.filter((unit) => passes(level, unit.level) && passes(parent, unit.parent) && passes(state, unit.state)),
      given,
    );
  }),
};

const Resource = { unit: field((_given, context, { id, site }: Named) => findUnit(context, { id, site })) };

const Mutation = {
  command: field(async (given: Asking & { resource: string; command: PackmlCommand }, context) => {
    const { site, resource: edge, unit } = await reachableUnit(context.backend, given.resource, given.site);
    const resource = unit === undefined ? await findResource(context.backend, edge, site) : undefined;
    const view = await ask(context, site, edge, "command", { ...signed(given), command: given.command, unit });
    const { state, reason, commands } = view;
    return resource ? { ...presentResource({ ...resource, state, reason }), commands } : presentAsResource(view, site);
  }),

  setMode: field(async (given: Asking & { unit: string; mode: PackmlMode }, context) => {
    const { site, resource, unit } = await reachableUnit(context.backend, given.unit, given.site);
    const view = await ask(context, site, resource, "unitMode", { ...signed(given), mode: given.mode, unit });
    return presentUnit(view, site, await lookAt(context, { site, resource }));
  }),

  callMethod: field(async (given: Asking & { resource: string; machine: string; method: string }, context) => {
    const { resource, machine, method } = given;
    const { site } = await reachableResource(context.backend, resource, given.site);
    return presentMachine(await ask(context, site, resource, "method", { ...signed(given), machine, method }));
  }),

  serviced: field(async (given: Asking & { resource: string }, context) => {
    const { site } = await reachableResource(context.backend, given.resource, given.site);
    return ask(context, site, given.resource, "serviced", signed(given));
  }),
};

const Subscription = { unit: subscription(async (named: Named, context) => followUnit(context, named)) };

export const unitResolvers = { Query, Resource, Mutation, Subscription };

async function addressOf(backend: Backend, id: string, site: string | undefined): Promise<Address | undefined> {
  const [station = "", ...module] = id.split("/");
  const resource = await findResource(backend, station, site);
  if (resource !== undefined)
    return { site: resource.site, resource: station, unit: module.length > 0 ? module.join("/") : undefined };
  const lines = (await backend.sites())
    .filter(({ description }) => description.lines?.some((line) => line.id === id))
    .map(({ description }) => ({ site: description.id, resource: dispatcherId, unit: id }));
  return atOneSite(lines, `The line "${id}"`, site)[0];
}

async function reachableUnit(backend: Backend, id: string, site: string | undefined): Promise<Address> {
  const address = await addressOf(backend, id, site);
  if (address === undefined) {
    const lines = (await backend.sites()).flatMap(({ description }) => description.lines ?? []);
    const known = [...lines, ...(await backend.resources()).map(({ description }) => description)].map(
      (unit) => unit.id,
    );
    throw new MillwrightError(
      "NOT_FOUND",
      `There is no resource or line "${id}". ${suggestion(id, known, "resources and lines")}`,
    );
  }
  await siteOfEdge(backend, address.resource, address.site);
  return address;
}

async function findUnit(context: Context, { id, site }: Named): Promise<Answer | undefined> {
  const edge = await addressOf(context.roster, id, site);
  return edge && unitsIn(await lookAt(context, edge), edge).find((unit) => unit.id === id);
}

function unitsIn(state: LiveState, { site }: Edge): Answer[] {
  const { lines = [], unit = [], modules = [] } = state;
  return [lines, unit, modules].flat().map((view) => presentUnit(view, site, state));
}

/** A site with no lines is not asked, so it may be out of reach. */
async function linesAt(context: Context, named: string | undefined): Promise<Answer[]> {
  const sites = (await context.roster.sites()).filter(({ description: { id, lines } }) => lines && passes(named, id));
  const found = await Promise.all(
    sites.map(({ description: { id: site } }) => gather(context, { site, resource: dispatcherId }, unitsIn)),
  );
  return found.flat();
}

async function* followUnit(context: Context, named: Named): AsyncGenerator<Answer> {
  for (let shown = ""; !context.gone.aborted; await pause(context)) {
    const unit = (await findUnit({ ...context, looks: new Map() }, named)) ?? noSuch("unit", named.id);
    const current = canonical([unit.state, unit.mode, unit.reason, unit.waitingFor ?? ""]);
    if (current !== shown) yield unit;
    shown = current;
  }
}
