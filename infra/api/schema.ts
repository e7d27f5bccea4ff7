import type { GraphQLSchema } from "graphql";
import { createSchema } from "graphql-yoga";
import { graphqlSchema } from "../../proto/graphql-schema.ts";
import type { CellDiagram } from "../../proto/model/cell-diagram.ts";
import type { PublishingView } from "../../proto/model/source.ts";
import { accessResolvers } from "./access/resolvers.ts";
import { calendarResolvers } from "./calendars.ts";
import { cellResolvers } from "./cells.ts";
import { changeResolvers } from "./changes.ts";
import { type CloudResolvers, cloudSchema, refusingResolvers } from "./cloud-fields.ts";
import { type Context, field } from "./context.ts";
import { type DerivedEvents, derivedResolvers } from "./derived.ts";
import { discoveryResolvers } from "./discovery.ts";
import { Drawings } from "./drawing/drawings.ts";
import { editMutations } from "./edit-mutations.ts";
import { editQueries } from "./edit-queries.ts";
import { equipmentResolvers } from "./equipment.ts";
import { fleetResolvers } from "./fleets.ts";
import { floorResolvers } from "./floor.ts";
import { forecastResolvers } from "./forecast.ts";
import { kpiResolvers } from "./kpis.ts";
import { materialResolvers } from "./material.ts";
import { memberResolvers } from "./members.ts";
import { Mutation } from "./mutations.ts";
import { orderDeskResolvers } from "./orders/resolvers.ts";
import { queries } from "./queries.ts";
import { skillMutations } from "./skill-mutations.ts";
import { skillQueries } from "./skill-queries.ts";
import { Subscription } from "./subscriptions.ts";
import { unitResolvers } from "./units.ts";
import { watchingResolvers } from "./watching.ts";

export interface SchemaOptions {
  /** For the fields that need the cloud. Without them, those fields are refused. */
  cloudResolvers?: CloudResolvers;
  /** Without them, there seem to be no rules. */
  derived?: DerivedEvents;
  /** At a site that publishes to the plant's own broker. */
  publishing?: { readonly view: PublishingView | undefined };
}

export function executableSchema(options: SchemaOptions): GraphQLSchema {
  const { cloudResolvers = refusingResolvers() } = options;
  const drawings = new Drawings();
  return createSchema<Context>({
    typeDefs: [graphqlSchema, cloudSchema],
    resolvers: [
      { ...queries, Mutation, Subscription },
      accessResolvers,
      skillQueries,
      unitResolvers,
      memberResolvers,
      cellResolvers,
      { CellDiagram: { drawing: field((_given, _context, diagram: CellDiagram) => drawings.of(diagram)) } },
      fleetResolvers,
      floorResolvers,
      watchingResolvers(options.publishing),
      kpiResolvers,
      derivedResolvers(options.derived),
      calendarResolvers,
      changeResolvers((backend, site) => void drawings.prepare(backend, site)),
      forecastResolvers(),
      orderDeskResolvers(),
      discoveryResolvers,
      equipmentResolvers,
      materialResolvers,
      { Mutation: skillMutations },
      { Query: editQueries, Mutation: editMutations },
      cloudResolvers,
    ],
  });
}
