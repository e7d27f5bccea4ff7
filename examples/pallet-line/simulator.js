// The REST interface of the FASTory line, on loopback: node simulator.js [--port 3000] [--speed 1] [--stations 12]
// With --port 0 it takes a free port. GET /record, which the real line lacks, tells what has happened.
import { createServer, request } from "node:http";
import { json } from "node:stream/consumers";
import { parseArgs } from "node:util";
import { Line } from "./line.js";

const host = "127.0.0.1";
const events = {
  CNV: /^Z[1-5]_Changed$/,
  ROB: /^(Draw(Start|End)Execution|LowInkLevel|OutOfInk|Paper(Loaded|Unloaded))$/,
};

function giveUp(message) {
  console.error(`${message}\nUsage: node simulator.js [--port 3000] [--speed 1] [--stations 12]`);
  process.exit(2);
}

function readOptions() {
  const option = (usual) => ({ type: "string", default: usual });
  const { values } = parseArgs({ options: { port: option("3000"), speed: option("1"), stations: option("12") } });
  const [port, speed, stations] = [values.port, values.speed, values.stations].map(Number);
  if (!Number.isInteger(port) || port < 0 || port > 65_535) throw new Error("--port must be from 0 to 65535.");
  if (!(speed > 0)) throw new Error("--speed must be above 0.");
  if (!Number.isInteger(stations) || stations < 7) throw new Error("--stations must be 7 or more.");
  return { port, speed, stations };
}

/** Once, as the line does it: whoever is not listening misses it. */
function post(url, body) {
  const sent = request(url, { method: "POST", headers: { "content-type": "application/json" } }, (reply) =>
    reply.resume(),
  );
  sent.on("error", () => {}).end(JSON.stringify(body));
}

function serve({ port, ...setting }) {
  /** By unit and event: where it is posted. */
  const subscribers = new Map();
  const emit = (senderID, id, payload) => {
    for (const url of subscribers.get(`${senderID}/${id}`) ?? [])
      post(url, { id, senderID, lastEmit: Date.now(), payload });
  };
  const line = new Line({ ...setting, emit });

  function answer(method, path, { destUrl = "" }) {
    if (method === "GET" && path === "/record") return [200, line.record];
    const [, kind, number, rest = ""] = /^\/RTU\/Sim(CNV|ROB)(\d+)\/(.*)$/.exec(path) ?? [];
    const [unit, station] = [`Sim${kind}${Number(number)}`, Number(number)];
    const [, service] = /^services\/(\w+)$/.exec(rest) ?? [];
    const [, event] = /^events\/(\w+)\/notifs$/.exec(rest) ?? [];
    if (line.palletIn(station, 1) === undefined || (service ?? event) === undefined) return [404];
    if (method !== "POST") return [405];
    if (kind === "CNV" && /^Z[1-5]$/.test(service)) {
      const PalletID = line.palletIn(station, Number(service[1]));
      return PalletID === undefined ? [404] : [200, { PalletID }];
    }
    const isAddress = URL.canParse(destUrl) && new URL(destUrl).protocol === "http:";
    if (!isAddress && (destUrl !== "" || event !== undefined))
      return [400, { error: "destUrl must be an http:// address" }];
    if (event !== undefined) {
      if (!events[kind].test(event)) return [404];
      subscribers.set(`${unit}/${event}`, new Set(subscribers.get(`${unit}/${event}`)).add(destUrl));
      return [200, { id: event, destUrl }];
    }
    const done = () => isAddress && post(destUrl, { id: service, senderID: unit, lastEmit: Date.now(), payload: {} });
    if (kind === "ROB") return [line.operate(station, service, done)];
    const [, zones] = /^TransZone(\d\d)$/.exec(service) ?? [];
    return [zones === undefined ? 404 : line.transfer(station, zones, done)];
  }

  const server = createServer(async (asked, reply) => {
    const body = await json(asked).catch(() => ({}));
    const [status, content = {}] = answer(asked.method, asked.url, body ?? {});
    reply.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(content));
  });
  server.on("error", ({ message }) => giveUp(message));
  server.listen(port, host, () => console.log(`The line runs at http://${host}:${server.address().port}`));
}

try {
  serve(readOptions());
} catch ({ message }) {
  giveUp(message);
}
