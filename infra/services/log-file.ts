import { closeSync, copyFileSync, fstatSync, ftruncateSync, mkdirSync, openSync, readSync } from "node:fs";
import { dirname } from "node:path";
import { limits } from "../../proto/limits.ts";

/** What one run of a child prints. The child writes to the file itself, so it never waits for its parent. */
export class LogFile {
  readonly descriptor: number;
  #start: number;
  #read: number;

  constructor(readonly path: string) {
    mkdirSync(dirname(path), { recursive: true });
    this.descriptor = openSync(path, "a+", 0o600);
    this.#start = this.#read = this.#size();
  }

  /** Whole lines written since the last call. */
  newLines(): string[] {
    const bytes = this.#from(this.#read);
    const whole = bytes.subarray(0, bytes.lastIndexOf("\n") + 1);
    this.#read += whole.length;
    return whole.toString().split("\n");
  }

  /** The end of this run's output, which is where a program says why it stops. */
  lastWords(): string {
    const text = this.#from(Math.max(this.#start, this.#size() - limits.lastWordsBytes)).toString();
    return text.trim().split("\n").slice(-limits.lastWordsLines).join("\n");
  }

  /** Keeps the file bounded, with its earlier part beside it. */
  rotate(): void {
    if (this.#size() < limits.logBytes) return;
    try {
      copyFileSync(this.path, `${this.path}.1`);
    } catch {
      // The disk is full or the file was removed. Emptying it is all the more due.
    }
    ftruncateSync(this.descriptor);
    this.#start = this.#read = 0;
  }

  close(): void {
    closeSync(this.descriptor);
  }

  #size(): number {
    return fstatSync(this.descriptor).size;
  }

  #from(position: number): Buffer {
    const bytes = Buffer.alloc(Math.max(0, this.#size() - position));
    return bytes.subarray(0, readSync(this.descriptor, bytes, 0, bytes.length, position));
  }
}
