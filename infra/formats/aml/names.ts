import { compareText } from "../../../proto/plain.ts";
import type { Element } from "./caex.ts";

/** An order that does not depend on the order of the files, with `Press 2` before `Press 10`. */
export function byName(a: { element: Element }, b: { element: Element }): number {
  const key = ({ name, id }: Element): string => `${name.replace(/\d+/g, (digits) => digits.padStart(9, "0"))}\0${id}`;
  return compareText(key(a.element), key(b.element));
}
