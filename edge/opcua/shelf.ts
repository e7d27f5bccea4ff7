import { isDeepStrictEqual } from "node:util";
import type { Chores } from "../../infra/host/chores.ts";
import type { Branch } from "./nodes.ts";

/** Keeps a folder in step with a list that can change. An entry that stays the same keeps its nodes and subscribers. */
export class Shelf<T> {
  private wanted: ReadonlyMap<string, T> = new Map();
  private readonly built = new Map<string, { entry: T; branch: Branch }>();
  private readonly due = new Set<string>();

  constructor(
    private readonly chores: Chores,
    private readonly build: (entry: T) => Branch,
  ) {}

  /** The entries are read later, so they must not change meanwhile. */
  show(wanted: ReadonlyMap<string, T>): void {
    this.wanted = wanted;
    for (const name of [...wanted.keys(), ...this.built.keys()]) {
      if (this.due.has(name)) continue;
      this.due.add(name);
      this.chores.add(() => this.update(name));
    }
  }

  private update(name: string): void {
    this.due.delete(name);
    const entry = this.wanted.get(name);
    const old = this.built.get(name);
    if (isDeepStrictEqual(entry, old?.entry)) return;
    old?.branch.remove();
    this.built.delete(name);
    if (entry !== undefined) this.built.set(name, { entry, branch: this.build(entry) });
  }
}
