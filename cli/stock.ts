import type { Command } from "commander";
import type { Answers } from "../proto/messages/requests.ts";
import { type ActingOptions, acting, asking, connect, show, signature } from "./client/api.ts";
import { repeated } from "./command.ts";

export function define(command: Command): void {
  command.description("Resume after a journal was lost, replaced or restored from a backup.");
  acting(
    command
      .command("take")
      .description("Take stock of a resource from the dispatcher's records, or of the dispatcher from the resources'.")
      .argument("<resource>", "a resource, or dispatcher")
      .option("--without <id>", "rebuild the dispatcher without this resource; may be given several times", repeated),
  ).action(take);
}

async function take(resource: string, options: ActingOptions & { without?: string[] }): Promise<void> {
  const { stock } = await connect().request<{ stock: Answers["takeStock"] }>(
    `mutation ($resource: ID!, $without: [ID!], ${asking.variables}) {
      stock: takeStock(resource: $resource, without: $without, ${asking.arguments}) { orders items parts }
    }`,
    { resource, without: options.without, ...signature(options) },
  );
  const { orders, items, parts } = stock;
  show(stock, options, [`Took stock of ${resource}. Orders: ${orders}, items: ${items}, parts: ${parts}.`]);
}
