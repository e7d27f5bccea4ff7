import { EventEmitter, once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import { setTimeout as pause } from "node:timers/promises";

/** Up is from the one who dials to the target. */
export type Direction = "up" | "down";

/** A limited link carries this many seconds' worth of bytes at a time, so that they trickle and do not burst. */
const sliceSeconds = 0.05;

/**
 * A link that can be cut, thinned and reset. A cut is silent, as a real one is: nobody is told, not even that
 * the other end has closed, and what was sent meanwhile arrives late if its connection is still there.
 */
export class TcpProxy {
  /** The bytes that got through. */
  readonly bytes = { up: 0, down: 0 };
  /** How often it was dialled. */
  connections = 0;
  private readonly lanes = { up: openLane(), down: openLane() };
  private readonly sockets = new Set<Socket>();
  private readonly changes = new EventEmitter().setMaxListeners(0);
  private readonly server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => this.join(socket));

  /** `target` is a URL with a port, such as a hub's `leafUrl`. */
  static async start(target: string): Promise<TcpProxy> {
    const proxy = new TcpProxy(new URL(target));
    await once(proxy.server.listen(0, "127.0.0.1"), "listening");
    return proxy;
  }

  private constructor(private readonly target: URL) {}

  get port(): number {
    return (this.server.address() as AddressInfo).port;
  }

  /** The target's URL, by way of the proxy. */
  get url(): string {
    const url = new URL(this.target);
    url.host = `127.0.0.1:${this.port}`;
    return url.href;
  }

  /** Lets nothing pass in one direction, or in both. */
  cut(direction?: Direction): void {
    for (const name of direction ? [direction] : (["up", "down"] as const)) this.lanes[name].cut = true;
  }

  /** Ends a cut. Limits stay. */
  mend(): void {
    this.lanes.up.cut = this.lanes.down.cut = false;
    this.changes.emit("change");
  }

  /** In bits a second, shared by all connections. A direction that is left out has no limit. */
  limit({ up = Infinity, down = Infinity }: { up?: number; down?: number } = {}): void {
    this.lanes.up.bytesPerSecond = up / 8;
    this.lanes.down.bytesPerSecond = down / 8;
  }

  /** Breaks every connection at both ends, and loses what was under way. */
  reset(): void {
    for (const socket of this.sockets) socket.connecting ? socket.destroy() : socket.resetAndDestroy();
    this.sockets.clear();
    this.changes.emit("change");
  }

  async stop(): Promise<void> {
    const closed = once(this.server.close(), "close");
    this.reset();
    await closed;
  }

  private join(near: Socket): void {
    this.connections++;
    const far = connect({
      host: this.target.hostname,
      port: Number(this.target.port),
      noDelay: true,
      allowHalfOpen: true,
    });
    for (const socket of [near, far]) this.sockets.add(socket.on("error", () => {}));
    void this.carry(near, far, "up");
    void this.carry(far, near, "down");
  }

  private async carry(from: Socket, to: Socket, direction: Direction): Promise<void> {
    try {
      for await (const chunk of from) await this.pass(chunk, to, direction);
    } catch {
      // A broken connection ends like a closed one.
    }
    await this.whileCut(to, direction);
    for (const socket of [from, to]) {
      this.sockets.delete(socket);
      socket.destroy();
    }
  }

  private async pass(chunk: Buffer, to: Socket, direction: Direction): Promise<void> {
    const lane = this.lanes[direction];
    for (let rest = chunk; rest.length > 0; ) {
      const slice = rest.subarray(0, Math.min(rest.length, Math.ceil(lane.bytesPerSecond * sliceSeconds)));
      rest = rest.subarray(slice.length);
      if (lane.bytesPerSecond < Infinity) {
        lane.freeAt = Math.max(lane.freeAt, performance.now()) + (slice.length / lane.bytesPerSecond) * 1000;
        await pause(lane.freeAt - performance.now());
      }
      while (lane.cut && !to.destroyed) await this.whileCut(to, direction);
      if (to.destroyed) return;
      this.bytes[direction] += slice.length;
      await new Promise((resolve) => to.write(slice, resolve));
    }
  }

  private async whileCut(to: Socket, direction: Direction): Promise<void> {
    while (this.lanes[direction].cut && !to.destroyed) await once(this.changes, "change");
  }
}

function openLane(): { cut: boolean; bytesPerSecond: number; freeAt: number } {
  return { cut: false, bytesPerSecond: Infinity, freeAt: 0 };
}
