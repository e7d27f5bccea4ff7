/** Reads a key that a user chose. A step may well be called `constructor`. */
export function own<T>(record: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return record !== undefined && Object.hasOwn(record, key) ? record[key] : undefined;
}

/** What `JSON.parse(JSON.stringify(data))` gives for plain data, at a seventh of the cost. */
export function copyOf<T>(data: T): T;
export function copyOf(data: unknown): unknown {
  if (!isRecord(data)) return data;
  if (Array.isArray(data)) return data.map(copyOf);
  const copy: Record<string, unknown> = {};
  for (const key in data) {
    const value = data[key];
    // To assign this key would set the prototype.
    if (key === "__proto__") return JSON.parse(JSON.stringify(data));
    if (value !== undefined) copy[key] = typeof value === "object" ? copyOf(value) : value;
  }
  return copy;
}

/** About the length of plain data as JSON. It counts no escapes, and guesses the digits of a number. */
export function roughSizeOf(data: unknown): number {
  if (typeof data === "string") return data.length + 2;
  if (!isRecord(data)) return typeof data === "number" && data !== (data & 0xffff) ? 13 : 4;
  let size = 1;
  if (Array.isArray(data)) for (const value of data) size += roughSizeOf(value) + 1;
  else for (const key in data) size += data[key] === undefined ? 0 : key.length + 4 + roughSizeOf(data[key]);
  return size;
}

/** Whether two pieces of plain data say the same. A field that is `undefined` is one that is left out. */
export function sameData(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (Array.isArray(a) || Array.isArray(b)) return Array.isArray(a) && Array.isArray(b) && sameLists(a, b);
  if (!isRecord(a) || !isRecord(b)) return false;
  let fields = 0;
  for (const key in a) {
    const value = a[key];
    if (value === undefined) continue;
    if (value !== b[key] && !sameData(value, own(b, key))) return false;
    fields++;
  }
  for (const key in b) if (b[key] !== undefined) fields--;
  return fields === 0;
}

function sameLists(a: readonly unknown[], b: readonly unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (!sameData(a[index], b[index])) return false;
  return true;
}

function isRecord(data: unknown): data is Record<string, unknown> {
  return typeof data === "object" && data !== null;
}

/** For a copy that is spelt out, which is fast. A field that is added to `T`, and forgotten there, does not compile. */
export type EveryFieldOf<T> = { [Field in keyof Required<T>]: T[Field] };

/** One empty list for all, for records of which there are many. */
export const none: readonly never[] = [];

/** A list with one more. Unlike one that was pushed to, it has no spare room, which counts where many are kept. */
export function plus<T>(list: readonly T[], one: T): readonly T[] {
  return list.length === 0 ? [one] : list.toSpliced(list.length, 0, one);
}

export function minus<T>(list: readonly T[], one: T): readonly T[] {
  return list.length === 1 && list[0] === one ? none : list.filter((other) => other !== one);
}

/** The same order on every machine, unlike `localeCompare`. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

/** JSON with sorted keys, so that equal content is equal text. */
export function canonical(data: unknown): string {
  return JSON.stringify(data, (_key, value: unknown) =>
    typeof value === "object" && value !== null && !Array.isArray(value)
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => compareText(a, b)))
      : value,
  );
}

/** Sixteen hex digits that tell contents apart. It guards against accidents, not attacks. */
export function hashOf(text: string): string {
  let high = 0x811c9dc5;
  let low = 0x9e3779b9;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    high = Math.imul(high ^ code, 0x01000193) ^ (high >>> 15);
    low = Math.imul(low ^ code, 0x85ebca6b) ^ (low >>> 13);
  }
  return hex(scramble(high + scramble(low))) + hex(scramble(low + text.length));
}

export function digestOf(data: unknown): string {
  return hashOf(canonical(data));
}

function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}

const hexOfByte = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

function hex(word: number): string {
  return `${hexOfByte[word >>> 24]}${hexOfByte[(word >>> 16) & 255]}${hexOfByte[(word >>> 8) & 255]}${hexOfByte[word & 255]}`;
}
