import { limits } from "../../proto/limits.ts";

const roomForNumber = 20;

/** A name as its file has it, but for what a plant's names cannot hold. */
export function plantName(written: string): string {
  const name = written.replaceAll("/", "-").replace(/[\s\p{Cc}]+/gu, " ");
  const short = name.slice(0, limits.idLength - roomForNumber).replace(/\p{Cs}$/u, "");
  return short === "__proto__" ? "proto" : short.trim() || "unnamed";
}

/** Names may repeat in an engineering file, but not in a plant. A second `Press` becomes `Press-2`. */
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
