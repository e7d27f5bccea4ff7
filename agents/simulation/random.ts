import { required } from "../../proto/errors.ts";
import { hashOf } from "../../proto/plain.ts";

/** Seeded random numbers: a Weyl sequence through an integer mixer. The same on every machine. */
export class Random {
  private state: number;

  constructor(seed: string) {
    this.state = Number.parseInt(hashOf(seed).slice(0, 8), 16);
  }

  /** From 0 up to, and without, 1. */
  next(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    const once = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    const twice = Math.imul(once ^ (once >>> 15), 0x735a2d97);
    return ((twice ^ (twice >>> 15)) >>> 0) / 2 ** 32;
  }

  between(least: number, most: number): number {
    return least + this.next() * (most - least);
  }

  /** Both ends included. */
  integer(least: number, most: number): number {
    return Math.floor(this.between(least, most + 1));
  }

  chance(probability: number): boolean {
    return probability > 0 && this.next() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return required(choices[this.integer(0, choices.length - 1)], "a choice");
  }

  /** Rounded, so that a last digit of `Math.log` cannot differ between machines. */
  exponential(mean: number): number {
    return Math.round(-mean * Math.log(1 - this.next()));
  }
}
