import { join } from "node:path";
import { MillwrightError, messageOf } from "../../proto/errors.ts";
import { replaceFile } from "./files.ts";
import { Service, type ServicePlan } from "./service.ts";

export const roles = ["database", "hub", "cloud", "leaf", "dispatcher", "edge"] as const;
export type Role = (typeof roles)[number];

const serverRoles: Role[] = ["database", "hub", "leaf"];

export interface Duty {
  role: Role;
  resources?: string[];
}

export type Process = Duty & { pid: number };

export interface Listener {
  notice(text: string): void;
  /** A process that had served cannot be started again. The others go on. */
  abandoned(error: MillwrightError): void;
}

/** Keeps a plant's processes running, with their logs in `folder/logs` and their ids in `folder/processes.json`. */
export class Supervisor {
  readonly #members: { duty: Duty; service: Service }[] = [];
  #isStopping = false;

  constructor(
    private readonly folder: string,
    private readonly listener: Listener,
  ) {}

  get logFolder(): string {
    return join(this.folder, "logs");
  }

  /** Resolves with the process's ready line. */
  async start(duty: Duty, plan: ServicePlan, logName: string = duty.role): Promise<string> {
    if (this.#isStopping) throw new MillwrightError("NOT_NOW", `Stopped before starting ${plan.name}.`);
    const service = new Service(plan, join(this.logFolder, `${logName}.log`));
    this.#members.push({ duty, service });
    service.on("pid", () => this.#record());
    const line = await service.start();
    service.on("died", (how) => this.listener.notice(`Restarting ${plan.name}, which ${how}.`));
    service.on("abandoned", (error) => this.listener.abandoned(error));
    return line;
  }

  processes(): Process[] {
    return this.#members
      .flatMap(({ duty, service: { pid } }) => (pid === undefined ? [] : { ...duty, pid }))
      .sort((a, b) => roles.indexOf(a.role) - roles.indexOf(b.role));
  }

  /** The servers go last, so that the others can finish what they are saying. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    for (const areServers of [false, true]) {
      const stage = this.#members.filter(({ duty }) => serverRoles.includes(duty.role) === areServers);
      await Promise.all(stage.map(({ service }) => service.stop()));
    }
  }

  #record(): void {
    try {
      replaceFile(join(this.folder, "processes.json"), `${JSON.stringify(this.processes())}\n`);
    } catch (error) {
      // A full disk must not keep a process from being restarted.
      this.listener.notice(`Could not write processes.json: ${messageOf(error)}`);
    }
  }
}
