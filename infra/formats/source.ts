import { badInput } from "./problems.ts";

/** Where something stands in an engineering file. */
export interface Source {
  file: string;
  line: number;
}

export type Warn = (source: Source | undefined, message: string) => void;

export function placeOf({ file, line }: Source): string {
  return `${file}:${line}`;
}

/** Messages quote other people's files, whose control characters must not reach a terminal. */
export function located(source: Source | undefined, message: string): string {
  return (source ? `${placeOf(source)}: ${message}` : message).replace(/\p{Cc}/gu, " ");
}

export function refuse(source: Source | undefined, message: string): never {
  throw badInput(located(source, message));
}
