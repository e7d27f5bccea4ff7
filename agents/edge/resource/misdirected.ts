import { MillwrightError } from "../../../proto/errors.ts";
import type { Verb } from "../../../proto/messages/requests.ts";

const takers: [kind: string, verbs: Verb[]][] = [
  ["a workstation", ["method", "serviced", "confirm", "skill", "signal"]],
  ["a tank cell", ["mode", "actuate", "service", "setPoint", "batches"]],
  ["a fleet", ["fleet", "vehicle", "block"]],
];

/** Says who takes a request that this resource does not. */
export function misdirected(verb: Verb, resource: string): MillwrightError {
  const [kind] = takers.find(([, verbs]) => verbs.includes(verb)) ?? [];
  const taker = kind === undefined ? `the dispatcher, not for ${resource}` : `${kind}, and ${resource} is none`;
  return new MillwrightError("BAD_INPUT", `${verb} is a request for ${taker}.`);
}
