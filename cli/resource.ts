import type { Command } from "commander";
import type { Value } from "../proto/model/values.ts";
import { type PackmlCommand, packmlCommands } from "../proto/packml/states.ts";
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
import { fetchResources, type Resource, resourceFields, resourceTable } from "./client/plant.ts";
import { facts, pairs, table } from "./client/table.ts";
import { parseValue } from "./client/values.ts";

interface Signal {
  name: string;
  value: Value | null;
  simulated: boolean;
}

interface Details extends Resource {
  at: string | null;
  slots: number;
  vehicles: string[];
  commands: PackmlCommand[];
  skills: {
    name: string;
    parameters: Record<string, unknown>;
    duration: string;
    simulated: boolean;
    state: string | null;
    reason: string | null;
  }[];
  signals: Signal[] | null;
  zones: { id: string; state: string; item: string | null; goal: string | null }[] | null;
}

export function define(command: Command): void {
  command.description("Show resources, and give them PackML commands.");
  reading(command.command("list").description("List the resources and their states.")).action(list);
  reading(
    command.command("show <id>").description("Show a resource, with its skills and signals, or its zones."),
  ).action(showResource);
  acting(command.command("signal <id> <signal> <value>").description("Set a simulated signal.")).action(setSignal);
  for (const name of packmlCommands) {
    acting(command.command(`${name.toLowerCase()} <id>`).description(`Send the PackML command ${name}.`)).action(
      (id, options) => send(name, id, options),
    );
  }
}

async function list(options: ClientOptions): Promise<void> {
  const resources = await fetchResources(connect(), options.site);
  show(resources, options, resourceTable(resources));
}

async function showResource(id: string, options: ClientOptions): Promise<void> {
  const answer = await connect({ takesGaps: true }).request<{ resource: Details | null }>(
    `query ($id: ID!, $site: ID) {
      resource(id: $id, site: $site) {
        ${resourceFields} at slots parallel vehicles commands
        skills { name kindOf parameters outputs duration locks simulated composite state reason version }
        signals { name value simulated }
        zones { id state item part goal }
      }
    }`,
    { id, site: options.site },
  );
  const resource = answer.resource ?? notFound("resource", id);
  const overview = facts({
    Resource: resource.id,
    Site: resource.site,
    Kind: resource.kind,
    Link: resource.online ? "online" : "OFFLINE",
    State: resource.state,
    Reason: resource.reason,
    Commands: resource.commands.join(", ").toLowerCase(),
    At: resource.at,
    Slots: resource.slots || undefined,
    Vehicles: resource.vehicles.join(", "),
    Table: `version ${resource.tableVersion}`,
  });
  const skills = table(
    resource.skills,
    {
      skill: ({ name }) => name,
      state: ({ state }) => state,
      duration: ({ duration }) => duration,
      device: ({ simulated }) => (simulated ? "simulated" : "real"),
      parameters: ({ parameters }) => pairs(parameters),
      reason: ({ reason }) => reason,
    },
    "It has no skills.",
  );
  const signals = resource.signals?.length ? ["", ...signalTable(resource.signals)] : [];
  const body = resource.zones?.length ? zoneTable(resource.zones) : skills;
  show(resource, options, [...overview, "", ...body, ...signals]);
}

function zoneTable(zones: NonNullable<Details["zones"]>): string[] {
  return table(
    zones.filter(({ state }) => state !== "FREE"),
    { zone: ({ id }) => id, state: ({ state }) => state, item: ({ item }) => item, goal: ({ goal }) => goal },
    `All ${zones.length} zones are free.`,
  );
}

function signalTable(signals: readonly Signal[]): string[] {
  return table(
    signals,
    {
      signal: ({ name }) => name,
      value: ({ value }) => (value === null ? "cannot be read" : JSON.stringify(value)),
      device: ({ simulated }) => (simulated ? "simulated" : "real"),
    },
    "It has no signals.",
  );
}

async function setSignal(id: string, name: string, text: string, options: ActingOptions): Promise<void> {
  const { signal } = await connect().request<{ signal: Signal }>(
    `mutation ($id: ID!, $name: String!, $value: JSON!, ${asking.variables}) {
      signal: setSignal(resource: $id, name: $name, value: $value, ${asking.arguments}) { name value simulated }
    }`,
    { id, name, value: parseValue(text), ...signature(options) },
  );
  show(signal, options, signalTable([signal]));
}

async function send(command: PackmlCommand, id: string, options: ActingOptions): Promise<void> {
  const { resource } = await connect().request<{ resource: Resource }>(
    `mutation ($id: ID!, $command: Command!, ${asking.variables}) {
      resource: command(resource: $id, command: $command, ${asking.arguments}) { ${resourceFields} }
    }`,
    { id, command, ...signature(options) },
  );
  show(resource, options, resourceTable([resource]));
}
