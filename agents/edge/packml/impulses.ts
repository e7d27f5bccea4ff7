import type { Instance } from "../../../proto/packml/check-machines.ts";
import { type MachineCause, sourcesOf, type Transition } from "../../../proto/packml/machine-type.ts";
import type { PackmlCommand } from "../../../proto/packml/states.ts";

/** Something that happened to a machine, and the causes that it is. */
export interface Impulse {
  to: Instance;
  words: string;
  isCommand?: true;
  matches(cause: MachineCause): boolean;
}

export function waysOut({ to, matches }: Impulse, state: string): Transition[] {
  return to.type.transitions.filter((one) => sourcesOf(one, to.type).includes(state) && one.causes.some(matches));
}

export function commanding(to: Instance, command: PackmlCommand): Impulse {
  return {
    to,
    words: `the command ${command}`,
    isCommand: true,
    matches: (cause) => "command" in cause && cause.command === command,
  };
}

export function calling(to: Instance, method: string): Impulse {
  return { to, words: `the method ${method}`, matches: (cause) => "method" in cause && cause.method === method };
}
