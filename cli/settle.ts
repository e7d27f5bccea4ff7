import { Argument, type Command } from "commander";
import { MillwrightError } from "../proto/errors.ts";
import { verdicts } from "../proto/model/call.ts";
import { type ActingOptions, acting, asking, connect, show, signature } from "./client/api.ts";

interface Options extends ActingOptions {
  call?: string;
  item?: string;
  order?: string;
  resource?: string;
}

export function define(command: Command): void {
  acting(
    command
      .description(
        "Say what became of calls in doubt, or of parts in a resource that will not return. Look at the machine first.",
      )
      .addArgument(
        new Argument("<verdict>", "it took place, it must be done again, or the part is spoilt").choices(verdicts),
      )
      .option("--call <id>", "one call")
      .option("--item <id>", "the calls of an item")
      .option("--order <id>", "the calls of an order")
      .option("--resource <id>", "the calls at a resource, and the parts in it if it is lost"),
  ).action(settle);
}

async function settle(verdict: string, options: Options): Promise<void> {
  const { call, item, order, resource } = options;
  const scope = { call, item, order, resource };
  if (Object.values(scope).filter((id) => id !== undefined).length !== 1) {
    throw new MillwrightError("BAD_INPUT", "Say what to settle with one of --call, --item, --order and --resource.");
  }
  const { settled } = await connect().request<{ settled: { calls: string[]; parts: string[] } }>(
    `mutation ($verdict: Verdict!, $call: ID, $item: ID, $order: ID, $resource: ID, ${asking.variables}) {
      settled: settle(verdict: $verdict, call: $call, item: $item, order: $order, resource: $resource, ${asking.arguments}) {
        calls parts
      }
    }`,
    { verdict: verdict.toUpperCase(), ...scope, ...signature(options) },
  );
  const lines = [
    ...settled.calls.map((id) => `The call ${id} is settled as ${verdict}.`),
    ...settled.parts.map((id) => `The part ${id} is taken out.`),
  ];
  show(settled, options, lines.length > 0 ? lines : ["Nothing there was in doubt."]);
}
