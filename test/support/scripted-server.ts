import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { driven } from "./drivers.ts";
import { writeFiles } from "./files.ts";

export type Handler = (response: ServerResponse, request: IncomingMessage & { body: string }) => unknown;

export const says =
  (status: number, body: unknown = {}, headers = {}): Handler =>
  (response) =>
    response.writeHead(status, headers).end(typeof body === "string" ? body : JSON.stringify(body));

/** A server that behaves as told, behind a password and an address that must not be told. */
export async function server(handle: Handler) {
  const requests: Parameters<Handler>[1][] = [];
  const http = createServer(async (incoming, response) => {
    const request = Object.assign(incoming, { body: await text(incoming).catch(() => "") });
    requests.push(request);
    handle(response, request);
  });
  await once(http.listen(0, "127.0.0.1"), "listening");
  const close = () => http.close().closeAllConnections();
  onTestFinished(close);
  const origin = `http://127.0.0.1:${(http.address() as AddressInfo).port}`;
  const url = `${origin}/secret`;
  const auth = { user: "user", password: { file: writeFiles({ password: "s3cret" }) } };
  const driver = (more = {}) => driven({ type: "http", url, auth, status: `${url}/{call}?id={call}`, ...more });
  return { origin, url, requests, driver, close };
}
