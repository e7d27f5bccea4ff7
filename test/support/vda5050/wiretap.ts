import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import formats from "ajv-formats";
import { connectAsync } from "mqtt";

const folder = join(process.env.MILLWRIGHT_TEST_DATA ?? "", "agv/vda5050");
export const hasSchemas = existsSync(folder);

const ajv = new Ajv2020({ strict: false });
formats.default(ajv);

/** What the official schema of the message's own version has against it. */
export function flawsOf({ kind: topic, message }: { kind: string; message: { version: string } }): string[] {
  const name = `${message.version}/${topic}.schema`;
  const isValid =
    ajv.getSchema(name) ?? ajv.addSchema(JSON.parse(readFileSync(join(folder, name), "utf8")), name).getSchema(name);
  return isValid?.(message) ? [] : [`${name}: ${ajv.errorsText(isValid?.errors)}`];
}

/** Hears all that a master control sends, and can speak for a vehicle. */
export async function wiretap(url: string) {
  const client = await connectAsync(url, { protocolVersion: 5, reconnectPeriod: 10 });
  const heard = [];
  client.on("error", () => {});
  client.on("message", (topic, payload, { qos, retain }) => {
    const [, , , serial, kind] = topic.split("/");
    heard.push({ topic, serial, kind, qos, retain, message: JSON.parse(payload.toString()) });
  });
  await client.subscribeAsync(["+/+/+/+/order", "+/+/+/+/instantActions"], { qos: 1, rap: true });
  const of = (kind: string) => heard.filter((one) => one.kind === kind).map(({ message }) => message);
  return {
    client,
    heard,
    orders: () => of("order"),
    instants: () => of("instantActions").flatMap(({ actions }) => actions),
    stop: () => client.endAsync(true),
  };
}
