import type { Frame } from "../../../proto/messages/frame.ts";
import type { Duration } from "../../../proto/time.ts";
import type { Agent, AgentPlan } from "../../runtime/agent.ts";
import type { Action, Device } from "../../runtime/device.ts";
import { Host, type Hosted } from "../../runtime/host.ts";
import type { Batch, Clock, Journal, Ports } from "../../runtime/ports.ts";
import { MemoryJournal } from "../memory-journal.ts";
import { demand, Violation } from "./census.ts";
import type { Stage } from "./stage.ts";

export interface Lodger {
  plan: AgentPlan;
  connect?(): Device;
}

export interface Surroundings {
  send(from: string, to: string, frame: Frame): void;
  /** The batch would now survive a power cut. */
  synced(box: Box, batch: Batch): void;
  started(box: Box): void;
}

/** One life of a process. Whatever a dead one still tries to do has no effect. */
interface Life {
  host: Host;
  agents: Map<string, Hosted<Agent>>;
}

/** A computer with a disk and a clock, on which one process runs, crashes and starts again. */
export class Box {
  /** What would survive a power cut, and that together with what has only been written. */
  disk = new MemoryJournal();
  private cache = new MemoryJournal();
  private unsynced: Batch[] = [];
  clockError: Duration = 0;
  diskFull = false;
  failNextRead = false;
  /** Keeps the process from being started again. */
  switchedOff = false;
  /** Whether it is a second copy, which is meant to be refused. */
  impostor = false;
  /** On the steady clock. Until then the process stands still, and what is sent to it waits in a buffer. */
  frozenUntil = 0;
  private life: Life | undefined;
  private inTurn = false;
  /** The process dies at so many more effects. */
  private fuse: { effects: number; cutsPower: boolean } | undefined;

  constructor(
    readonly lodgers: readonly Lodger[],
    private readonly stage: Stage,
    private readonly surroundings: Surroundings,
  ) {}

  get ids(): string[] {
    return this.lodgers.map(({ plan }) => plan.id);
  }

  get isUp(): boolean {
    return this.life !== undefined;
  }

  hosted(id: string): Hosted<Agent> | undefined {
    return this.life?.agents.get(id);
  }

  start(): void {
    if (this.life !== undefined || this.switchedOff) return;
    const agents = new Map<string, Hosted<Agent>>();
    const isAlive = (): boolean => this.life?.agents === agents;
    const host = new Host(this.ports(isAlive), { tracing: this.stage.random.chance(0.2) });
    this.life = { host, agents };
    for (const { plan, connect } of this.lodgers)
      agents.set(plan.id, host.add(plan, this.guard(plan.id, connect?.(), isAlive)));
    this.surroundings.started(this);
  }

  crashAfter(effects: number, cutsPower: boolean): void {
    this.fuse = { effects, cutsPower };
  }

  /** A killed process leaves its writes with the operating system. A power cut does not. */
  kill(cutsPower: boolean): void {
    this.life?.host.stop();
    this.life = undefined;
    this.fuse = undefined;
    if (cutsPower && this.unsynced.length > 0) {
      this.stage.census.note("unsynced write dropped");
      this.replaceDisk(this.disk);
    }
    this.stage.time.after(this.stage.random.between(50, 3000), () => this.start());
  }

  defuse(): void {
    this.frozenUntil = 0;
    this.fuse = undefined;
    this.diskFull = false;
    this.failNextRead = false;
  }

  replaceDisk(disk: MemoryJournal): void {
    this.disk = disk;
    this.cache = disk.copy();
    this.unsynced = [];
  }

  compact(source: string, upTo: number): void {
    for (const journal of [this.disk, this.cache]) journal.compact(source, upTo);
  }

  /** Returns whether the process lives to have this effect. */
  private survives(isAlive: () => boolean): boolean {
    if (isAlive() && this.fuse !== undefined && this.fuse.effects-- <= 0) {
      this.stage.note(this.fuse.cutsPower ? "power cut" : "crash between effects", this.ids.join());
      this.kill(this.fuse.cutsPower);
    }
    return isAlive();
  }

  private guard(agent: string, device: Device | undefined, isAlive: () => boolean): Device | undefined {
    return (
      device && {
        perform: (action, report) => {
          if (!this.survives(isAlive)) return;
          const written =
            action.kind !== "start" || this.disk.read(agent, "calls", action.call.id)?.includes('"RUNNING"');
          demand(written && isOnDisk(this.disk, agent, action), () => `${agent} acts before its decision is on disk.`);
          device.perform(action, report);
        },
      }
    );
  }

  private ports(isAlive: () => boolean): Ports {
    const { time, random } = this.stage;
    const clock: Clock = {
      now: () => ({ wall: time.now().wall + this.clockError, steady: time.elapsed }),
      after: (delay, callback) => time.after(delay, () => this.whenAwake(callback)),
      soon: (turn) =>
        time.soon(() =>
          this.whenAwake(() => {
            this.inTurn = true;
            turn();
            this.inTurn = false;
          }),
        ),
    };
    return {
      clock,
      journal: this.journal(isAlive),
      network: { send: (from, to, frame) => this.survives(isAlive) && this.surroundings.send(from, to, frame) },
      observer: {
        committed: () => {},
        warn: (agent, message, error) => {
          if (error === undefined) return;
          if (error !== readFailure)
            throw error instanceof Violation ? error : new Violation(`${agent}: ${message}`, { cause: error });
          this.stage.note("agent reloaded", agent);
        },
        failed: (error) => {
          if (error.code === "DUPLICATE_AGENT") this.stage.note("second copy refused", this.ids.join());
          else if (error.cause !== readFailure) throw new Violation(error.message, { cause: error });
          this.switchedOff ||= this.impostor;
          this.kill(false);
        },
      },
      drawEpoch: () => random.integer(0, 36 ** 6).toString(36),
    };
  }

  private journal(isAlive: () => boolean): Journal {
    const { time, random, census } = this.stage;
    let failed = false;
    return {
      load: (agent) => this.cache.load(agent),
      recall: (agent, collection, key) => {
        if (!this.failNextRead || !this.inTurn) return this.cache.recall(agent, collection, key);
        this.failNextRead = false;
        census.note("journal read fails");
        throw readFailure;
      },
      recallAll: (agent, collection) => this.cache.recallAll(agent, collection),
      events: (agent, after, bytes) => this.cache.events(agent, after, bytes),
      commit: (batch, done) => {
        if (!this.survives(isAlive)) return;
        if (failed && !this.diskFull) census.note("commit tried again");
        failed = this.diskFull;
        if (failed) {
          done(new Error("the disk is full"));
          return;
        }
        this.cache.write(batch);
        this.unsynced.push(batch);
        time.after(random.between(0, 3), () => {
          if (!this.survives(isAlive)) return;
          for (const written of this.unsynced.splice(0)) {
            this.disk.write(written);
            this.surroundings.synced(this, written);
          }
          this.whenAwake(done);
        });
      },
    };
  }

  private whenAwake(callback: () => void): void {
    const { time } = this.stage;
    if (time.elapsed >= this.frozenUntil) callback();
    else time.after(Math.min(this.frozenUntil - time.elapsed + 1, 500), () => this.whenAwake(callback));
  }
}

/** A vehicle is told no order that its fleet has not written down. */
function isOnDisk(disk: MemoryJournal, agent: string, action: Action): boolean {
  if (action.kind !== "guide" || action.command.kind !== "order") return true;
  return disk.read(agent, "vehicles", action.vehicle)?.includes(JSON.stringify(action.command.order)) === true;
}

const readFailure = new Error("a read of the journal failed");
