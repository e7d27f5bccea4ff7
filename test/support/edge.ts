import { randomUUID } from "node:crypto";
import { dirname, join } from "node:path";
import type { NatsConnection } from "@nats-io/transport-node";
import { onTestFinished } from "vitest";
import { type Running, startMillwright } from "./cli.ts";
import { writeFiles } from "./files.ts";
import { HttpDevice, type HttpDeviceOptions } from "./http-device.ts";

/** A plant of one saw on an HTTP device, at a site of its own, so that tests can share a broker. */
export async function sawPlant(options: HttpDeviceOptions = {}, more: object = {}) {
  const device = await HttpDevice.start(options);
  onTestFinished(() => device.stop());
  const site = `site-${randomUUID().slice(0, 8)}`;
  const cut = { name: "Cut", duration: "1s", parameters: { length: { min: 10, max: 500 } }, driver: device.driver };
  const resources = [
    { id: "store", kind: "store", slots: 4 },
    { id: "saw", kind: "workstation", skills: [cut] },
  ];
  const products = [{ id: "bar", steps: [{ id: "cut", skill: "Cut", with: { length: 120 } }] }];
  const plant = { format: 1, name: "saw", site, transport: "none", resources, products, ...more };
  const file = writeFiles({ "plant.json": JSON.stringify(plant) });
  return { device, site, file, folder: (name = "edge") => join(dirname(file), name) };
}

/** Starts a role that is killed when the test ends. */
export function startRole(args: string[], env: Record<string, string> = {}): Running {
  const running = startMillwright([...args, "--json"], { env });
  onTestFinished(async () => void (await running.stop("SIGKILL")));
  return running;
}

/** Asks like a plain NATS client, with none of Millwright's code. */
export function asker(connection: NatsConnection, site: string, edge: string) {
  return async (verb: string, body?: object | string, options: object = {}) => {
    const text = typeof body === "object" ? JSON.stringify(body) : body;
    const reply = await connection.request(`millwright.${site}.${edge}.${verb}`, text, { timeout: 30_000, ...options });
    return JSON.parse(reply.string());
  };
}
