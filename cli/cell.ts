import { Argument, type Command } from "commander";
import type { Variables } from "../infra/api/client.ts";
import { MillwrightError } from "../proto/errors.ts";
import { limits } from "../proto/limits.ts";
import { cellModes } from "../proto/model/cell-view.ts";
import { own } from "../proto/plain.ts";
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
import { type Batch, batchFields, batchRecord, batchTable } from "./client/batches.ts";
import { type Cell, cellFields, cellOverview } from "./client/cells.ts";
import { parseValue } from "./client/values.ts";

const services = {
  "take-out": "Take equipment out of service. Routes and batches go around it.",
  "put-back": "Put equipment back into service, also after it has failed.",
  rinsed: "Say that you have cleaned it by hand.",
  emptied: "Say that nothing is left in a tank.",
};

const controls = {
  hold: "Hold a batch: its pumps and heaters stop.",
  restart: "Let a held batch go on.",
  stop: "End a batch, and run its procedure's onStop.",
  abort: "End a batch at once.",
};

const positions = { on: true, open: true, off: false, close: false, closed: false };

export function define(command: Command): void {
  command.description("Show and operate tank cells. A batch is named by its item or by its call.");
  const verb = (usage: string, description: string): Command => command.command(usage).description(description);

  reading(
    verb("show <cell>", "Show its tanks, pumps, open valves, routes and batches, and who waits for what."),
  ).action(async (id: string, options: ClientOptions) => {
    const cell = await fetchCell<Cell>(id, cellFields, options);
    show(cell, options, cellOverview(cell));
  });
  reading(verb("batches <cell>", "List its batches that have ended, oldest first.")).action(listBatches);
  reading(verb("batch <cell> <batch>", "Show a batch record.")).action(showBatch);

  acting(verb("mode <cell>", "Switch between automatic and manual control."))
    .addArgument(new Argument("<mode>").choices(cellModes))
    .action((id: string, mode: string, options: ActingOptions) =>
      operate("setCellMode", { mode: "CellMode!" }, { resource: id, mode: mode.toUpperCase() }, options),
    );
  acting(
    verb(
      "set <cell> <actuator> <value>",
      "In manual mode, set V1 open or closed, P1 to 0-100, or T1.heater on or off.",
    ),
  ).action((id: string, name: string, text: string, options: ActingOptions) => {
    const value = own(positions, text.toLowerCase()) ?? parseValue(text.replace(/%$/, ""));
    if (typeof value === "string")
      throw new MillwrightError(
        "BAD_INPUT",
        "The value must be open, closed, on, off, or a pump's speed from 0 to 100.",
      );
    return operate("setActuator", { name: "String!", value: "JSON!" }, { resource: id, name, value }, options);
  });
  for (const [name, description] of Object.entries(services)) {
    const action = name.toUpperCase().replace("-", "_");
    acting(verb(`${name} <cell> <equipment>`, description)).action(
      (id: string, equipment: string, options: ActingOptions) =>
        operate(
          "serviceEquipment",
          { equipment: "ID!", action: "ServiceAction!" },
          { resource: id, equipment, action },
          options,
        ),
    );
  }

  acting(verb("set-point <cell> <call> <value>", "Change the set point of a running phase, such as to 200ml.")).action(
    async (id: string, phase: string, text: string, options: ActingOptions) => {
      const given = { resource: id, phase, value: parseValue(text) };
      const batch = await mutate<Batch>(
        "changeSetPoint",
        { phase: "ID!", value: "JSON!" },
        given,
        batchFields,
        options,
      );
      show(batch, options, batchRecord(batch));
    },
  );
  for (const [name, description] of Object.entries(controls)) {
    acting(verb(`${name} <cell> <batch>`, description)).action((id: string, batch: string, options: ActingOptions) =>
      control(name, id, batch, options),
    );
  }
}

async function fetchCell<Shape>(id: string, fields: string, { site }: ClientOptions): Promise<Shape> {
  const query = `query ($id: ID!, $site: ID) { cell: tankCell(id: $id, site: $site) { ${fields} } }`;
  return (await connect().request<{ cell: Shape | null }>(query, { id, site })).cell ?? notFound("tank cell", id);
}

async function listBatches(id: string, options: ClientOptions): Promise<void> {
  const query = `query ($id: ID!, $site: ID, $first: Int, $after: String) {
    page: finishedBatches(resource: $id, site: $site, first: $first, after: $after) { cursor ${batchFields} }
  }`;
  const batches: Batch[] = [];
  const variables = { id, site: options.site, first: limits.batchesPerPage };
  const pages = connect().pages<Batch & { cursor: string }>(query, variables, ({ cursor }) => cursor);
  for await (const page of pages) batches.push(...page);
  show(batches, options, batchTable(batches, "No batch has ended."));
}

async function showBatch(id: string, name: string, options: ClientOptions): Promise<void> {
  const api = connect();
  const variables = { id, name, site: options.site };
  const { item } = await api.request<{ item: { batches: Batch[] } | null }>(
    `query ($name: ID!, $site: ID) { item(id: $name, site: $site) { batches { ${batchFields} } } }`,
    variables,
  );
  let batches = item?.batches.filter(({ resource }) => resource === id) ?? [];
  if (batches.length === 0) {
    const { batch } = await api.request<{ batch: Batch | null }>(
      `query ($id: ID!, $name: ID!, $site: ID) { batch(resource: $id, id: $name, site: $site) { ${batchFields} } }`,
      variables,
    );
    batches = [batch ?? notFound(`batch at ${id} of the item or call`, name)];
  }
  show(batches, options, batches.flatMap((batch) => ["", ...batchRecord(batch)]).slice(1));
}

async function control(verb: string, id: string, name: string, options: ActingOptions): Promise<void> {
  type Open = Pick<Batch, "id" | "item"> & { of?: string | null };
  const fields = "batches { id item } waiting { id item of }";
  const { batches, waiting } = await fetchCell<Record<"batches" | "waiting", Open[]>>(id, fields, options);
  const call = [...batches, ...waiting].find(({ item, of }) => item === name && !of)?.id ?? name;
  const given = { resource: id, id: call, control: verb.toUpperCase() };
  const types = { id: "ID!", control: "BatchControl!" };
  const batch = await mutate<Batch | null>("controlBatch", types, given, batchFields, options);
  show(batch, options, batchTable(batch === null ? [] : [batch], "Done. The batch had not begun."));
}

async function operate(mutation: string, types: Types, given: Variables, options: ActingOptions): Promise<void> {
  const cell = await mutate<Cell>(mutation, types, given, cellFields, options);
  show(cell, options, cellOverview(cell));
}

/** The GraphQL type of each argument beside the cell. */
type Types = Record<string, string>;

async function mutate<Shape>(
  mutation: string,
  types: Types,
  given: Variables,
  fields: string,
  options: ActingOptions,
): Promise<Shape> {
  const all = Object.entries({ resource: "ID!", ...types });
  const query = `mutation (${all.map(([name, type]) => `$${name}: ${type}`).join(", ")}, ${asking.variables}) {
    answer: ${mutation}(${all.map(([name]) => `${name}: $${name}`).join(", ")}, ${asking.arguments}) { ${fields} }
  }`;
  return (await connect().request<{ answer: Shape }>(query, { ...given, ...signature(options) })).answer;
}
