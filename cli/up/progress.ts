import { printable, warn } from "../command.ts";

const clearLine = "\r\u001b[K";

/** Progress on standard error: one line that updates on a terminal, and a line for each change in a pipe. */
export class Progress {
  readonly #isLive = process.stderr.isTTY === true && process.env.TERM !== "dumb";
  #status = "";

  show(status: string): void {
    if (status === this.#status) return;
    this.#status = status;
    if (this.#isLive) this.#draw();
    else warn(status);
  }

  /** A line that stays. */
  notice(text: string): void {
    if (this.#isLive) process.stderr.write(clearLine);
    warn(text);
    if (this.#isLive) this.#draw();
  }

  /** Leaves the last status standing, and the cursor below it. */
  end(): void {
    if (this.#isLive && this.#status !== "") process.stderr.write("\n");
    this.#status = "";
  }

  #draw(): void {
    // A line that wraps could not be cleared again.
    const width = (process.stderr.columns || 80) - 1;
    process.stderr.write(clearLine + printable(this.#status).slice(0, width));
  }
}
