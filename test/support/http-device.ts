import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as pause } from "node:timers/promises";
import { freePort } from "../../infra/services/ports.ts";
import type { Value } from "../../proto/model/values.ts";
import { type Command, Machine, type MachineOptions } from "./machine.ts";

export interface Post extends Command {
  callback?: string;
  headers: IncomingHttpHeaders;
}

export interface HttpDeviceOptions extends MachineOptions<Post> {
  port?: number;
  /** It answers 202 at once, and tells the end in this way. By default its answer waits for the end. */
  later?: "status" | "location" | "callback";
}

/** A machine behind the `http` driver. */
export class HttpDevice extends Machine<Post> {
  private readonly server = createServer((request, response) => {
    this.serve(request, response).catch(() => response.destroy());
  });
  private readonly origin: string;
  private reading: Value = false;
  private isStopped = false;

  static async start(options: HttpDeviceOptions = {}): Promise<HttpDevice> {
    const device = new HttpDevice(options, options.port ?? (await freePort()));
    await device.comeBack();
    return device;
  }

  private constructor(
    private readonly options: HttpDeviceOptions,
    private readonly port: number,
  ) {
    super(options);
    this.origin = `http://127.0.0.1:${port}`;
  }

  /** For a plant file. */
  get driver(): { type: "http"; url: string; status?: string; cancel: string; callback?: { port?: number } } {
    const status = this.options.status ? { status: `${this.origin}/calls/{call}` } : {};
    const callback = this.options.later === "callback" ? { callback: {} } : {};
    return { type: "http", url: `${this.origin}/work`, cancel: `${this.origin}/cancel/{call}`, ...status, ...callback };
  }

  /** With these in its driver, a hold pauses its calls. */
  get pausing() {
    return { pause: `${this.origin}/pause/{call}`, resume: `${this.origin}/resume/{call}` };
  }

  get signal() {
    return { type: "http", url: `${this.origin}/sensors`, value: "/guard", every: "20ms" } as const;
  }

  setSignal(value: Value): void {
    this.reading = value;
  }

  async goDown(): Promise<void> {
    await new Promise((resolve) => this.server.close(resolve).closeAllConnections());
  }

  async comeBack(): Promise<void> {
    await once(this.server.listen(this.port, "127.0.0.1"), "listening");
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    const down = this.goDown();
    this.finish();
    await down;
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const answer = (status: number, body: object): void => {
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
    };
    const { status, later } = this.options;
    const [, route, id = ""] = (request.url ?? "").split("/");
    const call = decodeURIComponent(id);
    if (route === "cancel") {
      this.abort(call);
      answer(200, {});
    } else if (route === "pause" || route === "resume") answer(this.pause(call, route === "pause") ? 200 : 404, {});
    else if (request.method === "POST") {
      const post = { ...((await json(request)) as Post), headers: request.headers };
      const ended = (ending: object) => void (later ? this.callBack(post, ending) : answer(200, ending));
      if (later === "location") response.setHeader("location", `/calls/${encodeURIComponent(post.call)}`);
      if (!this.begin(post, ended)) answer(409, { reason: "this call was given up" });
      else if (later) answer(202, {});
    } else if (route === "calls" && (status || later === "location")) {
      const word = this.tell(call);
      if (typeof word === "object") answer(200, word);
      else answer(word === "running" ? 202 : 404, { call });
    } else if (route === "sensors") answer(200, { guard: this.reading });
    else answer(404, {});
  }

  /** It tries until the edge takes it. */
  private async callBack({ callback }: Post, ending: object): Promise<void> {
    while (callback !== undefined && !this.isStopped) {
      const response = await fetch(callback, { method: "POST", body: JSON.stringify(ending) }).catch(() => undefined);
      if (response?.ok) return;
      await pause(20);
    }
  }
}
