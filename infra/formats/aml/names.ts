import { limits } from "../../../proto/limits.ts";
import { compareText } from "../../../proto/plain.ts";
import type { Element } from "./caex.ts";

const roomForNumber = 20;

/** A name as its file has it, but for what a plant's names cannot hold. */
export function plantName(written: string): string {
  const name = written.replaceAll("/", "-").replace(/[\s\p{Cc}]+/gu, " ");
  const short = name.slice(0, limits.idLength - roomForNumber).replace(/\p{Cs}$/u, "");
  return short === "__proto__" ? "proto" : short.trim() || "unnamed";
}

/** Names repeat in CAEX, where only ids tell elements apart. A second `Press` becomes `Press-2`. */
export class Names {
  private readonly taken: Set<string>;

  constructor(taken: Iterable<string> = []) {
    this.taken = new Set(taken);
  }

  claim(written: string): string {
    const wanted = plantName(written);
    let name = wanted;
    for (let number = 2; this.taken.has(name); number++) name = `${wanted}-${number}`;
    this.taken.add(name);
    return name;
  }
}

/** An order that does not depend on the order of the files, with `Press 2` before `Press 10`. */
export function byName(a: { element: Element }, b: { element: Element }): number {
  const key = ({ name, id }: Element): string => `${name.replace(/\d+/g, (digits) => digits.padStart(9, "0"))}\0${id}`;
  return compareText(key(a.element), key(b.element));
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
