import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { Chores } from "../host/chores.ts";

/** A bounded queue of readings, each of which tells its own caller how it went. */
export class Slices {
  private readonly chores = new Chores(limits.readingSlice, () => {});

  /** In the order of the calls. */
  run(work: () => void): Promise<void> {
    if (this.chores.size >= limits.inbox)
      return Promise.reject(new MillwrightError("NOT_NOW", "Too many readings of a journal are waiting. Ask again."));
    return new Promise((resolve, reject) =>
      this.chores.add(() => {
        try {
          resolve(work());
        } catch (error) {
          reject(error);
        }
      }),
    );
  }
}
