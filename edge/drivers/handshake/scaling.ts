import type { Json, Scaling } from "../../../proto/model/drivers/handshake.ts";

/** Digits that survive scaling. Beyond them lies the noise of binary fractions, as in 3 × 0.1. */
const digits = 15;

export function isScaled({ scale, offset }: Scaling): boolean {
  return scale !== undefined || offset !== undefined;
}

export function scaled(tag: Scaling, stored: number | string | null): Json {
  if (stored === null || !isScaled(tag)) return stored;
  const { scale = 1, offset = 0 } = tag;
  // Rounded by the size of the terms, since their sum may be far smaller than either.
  const product = Number(stored) * scale;
  const decimals = digits - 1 - Math.ceil(Math.log10(Math.abs(product) + Math.abs(offset) || 1));
  return Number((product + offset).toFixed(Math.min(100, Math.max(0, decimals))));
}

export function unscaled(tag: Scaling, value: Json): Json {
  return typeof value === "number" && isScaled(tag) ? (value - (tag.offset ?? 0)) / (tag.scale ?? 1) : value;
}
