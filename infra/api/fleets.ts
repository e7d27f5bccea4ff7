import { setTimeout as pause } from "node:timers/promises";
import { MillwrightError, messageOf, required } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import type { RequestInput } from "../../proto/messages/requests.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";
import type { FleetAction, FleetView, VehicleAction, VehicleActivity } from "../../proto/model/fleet-view.ts";
import type { ResourceSummary } from "../../proto/model/views.ts";
import { sameData } from "../../proto/plain.ts";
import { type Asking, ask, reachableResource, reachableSite, signed } from "./asking.ts";
import type { AtSite, Page } from "./backend.ts";
import { type Context, type FieldResolver, field } from "./context.ts";
import { presentItem } from "./items.ts";
import { presentLayout } from "./layout.ts";
import { lookAt, sitesInReach } from "./live.ts";
import { atOneSite, chooseSite, noSuch, pageOf, passes } from "./lookup.ts";
import { type Answer, presentResource } from "./present.ts";
import { subscription } from "./subscriptions.ts";

type Named = { id: string; site?: string };
/** With a `view`, the fleet has just been asked. */
type FleetAnswer = Answer & { site: string; view?: FleetView };
type Blocking = Asking & { fleet?: string; point?: string; path?: [string, string] };

const Query = {
  fleets: field(async (given: Page & { site?: string }, context) =>
    pageOf((await fleetsAt(context, given.site)).map(presentFleet), given),
  ),

  fleet: field(async (given: Named, context) => {
    const fleet = await findFleet(context, given);
    return fleet && presentFleet(fleet);
  }),

  vehicles: field(async (given: Page & { site?: string; fleet?: string; state?: VehicleActivity[] }, context) => {
    const { site, fleet: id } = given;
    await sitesInReach(context, site);
    const fleets =
      id === undefined
        ? (await fleetsAt(context, site)).filter(({ online }) => online)
        : [(await findFleet(context, { id, site })) ?? noSuch("fleet", id)];
    const vehicles = await Promise.all(fleets.map((fleet) => vehiclesOf(context, presentFleet(fleet))));
    return pageOf(
      vehicles.flat().filter(({ state }) => passes(given.state, state)),
      given,
    );
  }),

  vehicle: field(async (given: Named, context) => {
    const fleet = await fleetOfVehicle(context, given);
    return fleet && (await vehiclesOf(context, presentFleet(fleet))).find(({ id }) => id === given.id);
  }),

  layout: field(async (given: { site?: string }, { roster }) => {
    const { description } = await chooseSite(roster, given.site);
    const resources = (await roster.resources()).filter(({ site }) => site === description.id);
    return description.layout && presentLayout(description, description.layout, resources);
  }),
};

const Fleet = {
  vehicles: field((_given, context, fleet: FleetAnswer) => vehiclesOf(context, fleet)),
  congestion: field((_given, context, fleet: FleetAnswer) => viewOf(context, fleet)),
  closures: field(async (_given, context, fleet: FleetAnswer) => (await viewOf(context, fleet)).closures),
  troubles: field(async (_given, context, fleet: FleetAnswer) => (await viewOf(context, fleet)).troubles),
};

const Mutation = {
  controlFleet: field((given: Asking & { action: FleetAction; fleet?: string }, context) =>
    askFleets(context, given, "fleet", { ...signed(given), action: given.action }),
  ),

  changeVehicle: field(async (given: Asking & Named & { action: VehicleAction }, context) => {
    const fleet = presentFleet((await fleetOfVehicle(context, given)) ?? noSuch("vehicle", given.id));
    await reachableResource(context.backend, fleet.id, fleet.site);
    const view = await ask(context, fleet.site, fleet.id, "vehicle", {
      ...signed(given),
      vehicle: given.id,
      action: given.action,
    });
    return (await vehiclesOf(context, { ...fleet, view })).find(({ id }) => id === given.id);
  }),

  block: blocking(true),
  unblock: blocking(false),

  withdrawMove: field(async (given: Asking & { part: string }, context) => {
    const site = await reachableSite(context.backend, given.site);
    return presentItem(
      await ask(context, site, dispatcherId, "withdrawMove", { ...signed(given), part: given.part }),
      site,
    );
  }),
};

const Subscription = {
  fleet: subscription(async (given: Named, context) =>
    changesOf(context, (await findFleet(context, given)) ?? noSuch("fleet", given.id)),
  ),
};

export const fleetResolvers = {
  Query,
  Mutation,
  Subscription,
  Fleet,
  FleetAction: { STOP: "stop", PARK: "park", RESUME: "resume" },
  VehicleAction: { CLEAR: "clear", RETIRE: "retire", RETURN: "return" },
};

async function fleetsAt({ roster }: Context, site: string | undefined): Promise<AtSite<ResourceSummary>[]> {
  return (await roster.resources()).filter((one) => one.description.kind === "fleet" && passes(site, one.site));
}

async function findFleet(context: Context, { id, site }: Named): Promise<AtSite<ResourceSummary> | undefined> {
  const named = (await fleetsAt(context, site)).filter(({ description }) => description.id === id);
  return atOneSite(named, `The fleet "${id}"`)[0];
}

async function fleetOfVehicle(context: Context, { id, site }: Named): Promise<AtSite<ResourceSummary> | undefined> {
  const owners = (await fleetsAt(context, site)).filter(({ description }) => description.vehicles.includes(id));
  return atOneSite(owners, `The vehicle "${id}"`)[0];
}

function presentFleet(fleet: AtSite<ResourceSummary>): FleetAnswer {
  return { ...presentResource(fleet), site: fleet.site, guided: fleet.description.guided === true };
}

async function viewOf(context: Context, { id, site, view }: FleetAnswer): Promise<FleetView> {
  return view ?? required((await lookAt(context, { site, resource: id })).fleet, `the view of the fleet ${id}`);
}

async function vehiclesOf(context: Context, fleet: FleetAnswer): Promise<(Answer & { state: VehicleActivity })[]> {
  return (await viewOf(context, fleet)).vehicles.map((vehicle) => ({ ...vehicle, site: fleet.site, fleet: fleet.id }));
}

/** With its state as the fleet itself has it, which the records hear of a moment later. */
async function describedNow({ backend, caller }: Context, fleet: AtSite<ResourceSummary>): Promise<FleetAnswer> {
  const { state, reason, fleet: view } = await backend.ask(fleet.site, fleet.description.id, "describe", {}, caller);
  return { ...presentFleet({ ...fleet, online: true, state, reason }), view };
}

function blocking(blocked: boolean): FieldResolver<FleetAnswer[]> {
  return field((given: Blocking, context) =>
    askFleets(context, given, "block", { ...signed(given), point: given.point, path: given.path, blocked }),
  );
}

/** All are asked at once, so that one which does not answer keeps no other from stopping. */
async function askFleets<V extends "fleet" | "block">(
  context: Context,
  given: Asking & { fleet?: string },
  verb: V,
  input: RequestInput<V>,
): Promise<FleetAnswer[]> {
  const site = given.fleet === undefined ? await reachableSite(context.backend, given.site) : given.site;
  const fleets =
    given.fleet === undefined
      ? (await fleetsAt(context, site)).filter(({ description }) => verb === "fleet" || description.guided)
      : [(await findFleet(context, { id: given.fleet, site })) ?? noSuch("fleet", given.fleet)];
  if (fleets.length === 0) {
    throw new MillwrightError(
      "NOT_FOUND",
      `The site ${site} has no fleet${verb === "block" ? " under traffic control" : ""}.`,
    );
  }
  const results = await Promise.allSettled(
    fleets.map(async (fleet) => {
      await reachableResource(context.backend, fleet.description.id, fleet.site);
      await ask(context, fleet.site, fleet.description.id, verb, input);
      return describedNow(context, fleet);
    }),
  );
  const done = results.flatMap((result) => (result.status === "fulfilled" ? result.value : []));
  const [failure]: unknown[] = results.flatMap((result) => (result.status === "rejected" ? result.reason : []));
  if (failure === undefined) return done;
  if (done.length === 0 || !(failure instanceof MillwrightError)) throw failure;
  throw new MillwrightError(
    failure.code,
    `${messageOf(failure)} It was done at ${done.map(({ id }) => id).join(", ")}.`,
  );
}

/** Positions and waits are no events, so the fleet is asked. While it is out of reach, it shows as offline. */
async function* changesOf(context: Context, fleet: AtSite<ResourceSummary>): AsyncGenerator<FleetAnswer> {
  const { gone } = context;
  let shown: FleetAnswer | undefined;
  while (!gone.aborted) {
    const now = await describedNow(context, fleet).catch((error: unknown): FleetAnswer => {
      if (!(error instanceof MillwrightError && error.code === "UNREACHABLE")) throw error;
      return { ...(shown ?? presentFleet(fleet)), online: false };
    });
    if (!sameData(now, shown)) yield now;
    shown = now;
    await pause(limits.fleetRefresh, undefined, { signal: gone }).catch(() => {});
  }
}
