import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";

export interface Post {
  call: string;
  item: string | null;
  step: string | null;
  skill: string;
  parameters: Record<string, unknown>;
  parts: string[];
  vehicle?: string;
  headers: IncomingHttpHeaders;
}

export interface HttpDeviceOptions {
  /** Whether it has a `status` address. */
  status?: boolean;
  /** Milliseconds that a call takes. With Infinity, calls run until `finish`. */
  duration?: number;
  /** The answer that ends a call. */
  ending?: (post: Post) => object;
  port?: number;
}

/** A machine behind the `http` driver. It goes on working when its caller dies, and counts all that it is sent. */
export class HttpDevice {
  /** Every post, refused and repeated ones included. */
  readonly posts: Post[] = [];
  /** The calls that it began: its physical actions. */
  readonly begun: Post[] = [];
  duration: number;
  private readonly endings = new Map<string, object>();
  private readonly running = new Map<string, () => void>();
  /** Calls of which it has promised that they never begin. */
  private readonly barred = new Set<string>();
  private readonly server = createServer((request, response) => {
    this.serve(request, response).catch(() => response.destroy());
  });
  private origin = "";

  static async start(options: HttpDeviceOptions = {}): Promise<HttpDevice> {
    const device = new HttpDevice(options);
    await once(device.server.listen(options.port ?? 0, "127.0.0.1"), "listening");
    device.origin = `http://127.0.0.1:${(device.server.address() as AddressInfo).port}`;
    return device;
  }

  private constructor(private readonly options: HttpDeviceOptions) {
    this.duration = options.duration ?? 0;
  }

  /** For a plant file. */
  get driver(): { type: "http"; url: string; status?: string } {
    const status = this.options.status ? { status: `${this.origin}/calls/{call}` } : {};
    return { type: "http", url: `${this.origin}/work`, ...status };
  }

  postsOf(call: string): number {
    return this.posts.filter((post) => post.call === call).length;
  }

  /** How often it really worked on a step of an item, under whatever call ids. */
  workOn(item: string, step: string): number {
    return this.begun.filter((post) => post.item === item && post.step === step).length;
  }

  /** The ids that were posted more than once. */
  get repeatedCalls(): string[] {
    return repeated(this.posts.map(({ call }) => call));
  }

  /** Each "ITEM STEP" that was worked on more than once. Calls with no step, such as moves, do not count. */
  get repeatedWork(): string[] {
    return repeated(this.begun.flatMap(({ item, step }) => (item && step ? `${item} ${step}` : [])));
  }

  /** What a person at the machine would find. */
  stateOf(call: string): "running" | "ended" | "never began" {
    return this.running.has(call) ? "running" : this.endings.has(call) ? "ended" : "never began";
  }

  /** Ends the calls that are running now. */
  finish(): void {
    for (const end of [...this.running.values()]) end();
  }

  async stop(): Promise<void> {
    this.server.close();
    this.server.closeAllConnections();
    this.finish();
    await once(this.server, "close");
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const answer = (status: number, body: object): void => {
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
    };
    const asked = /^\/calls\/(.+)$/.exec(request.url ?? "")?.[1];
    if (request.method === "POST") this.begin({ ...((await json(request)) as Post), headers: request.headers }, answer);
    else if (asked !== undefined && this.options.status) this.tell(decodeURIComponent(asked), answer);
    else answer(404, {});
  }

  private begin(post: Post, answer: (status: number, body: object) => void): void {
    const { call } = post;
    this.posts.push(post);
    if (this.barred.has(call)) {
      answer(409, { reason: "this call was given up" });
      return;
    }
    this.begun.push(post);
    const end = (): void => {
      clearTimeout(timer);
      const ending = this.options.ending?.(post) ?? { outcome: "ok" };
      this.running.delete(call);
      this.endings.set(call, ending);
      answer(200, ending);
    };
    const timer = this.duration === Infinity ? undefined : setTimeout(end, this.duration);
    this.running.set(call, end);
  }

  private tell(call: string, answer: (status: number, body: object) => void): void {
    const ending = this.endings.get(call);
    if (ending !== undefined) answer(200, ending);
    else if (this.running.has(call)) answer(202, { call });
    else {
      this.barred.add(call);
      answer(404, { call });
    }
  }
}

function repeated(keys: string[]): string[] {
  const seen = new Set<string>();
  return [...new Set(keys.filter((key) => seen.size === seen.add(key).size))];
}
