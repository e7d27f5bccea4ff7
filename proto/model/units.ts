import { z } from "zod";
import { required } from "../errors.ts";
import { limits } from "../limits.ts";
import type { Duration } from "../time.ts";

/** Each unit as a multiple of its dimension's base. */
const dimensions = {
  time: { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 },
  length: { um: 1e-6, µm: 1e-6, mm: 1e-3, cm: 1e-2, m: 1, km: 1000, in: 0.0254, ft: 0.3048 },
  speed: { "mm/s": 1e-3, "cm/s": 1e-2, "m/s": 1, "m/min": 1 / 60, "km/h": 1 / 3.6 },
  power: { W: 1, kW: 1000, MW: 1e6 },
  mass: { mg: 1e-6, g: 1e-3, kg: 1, t: 1000 },
  volume: { ml: 1e-3, mL: 1e-3, cl: 1e-2, l: 1, L: 1, m3: 1000, "m³": 1000 },
  flow: {
    "ml/s": 1,
    "ml/min": 1 / 60,
    "l/s": 1000,
    "l/min": 1000 / 60,
    "l/h": 1 / 3.6,
    "m3/h": 1000 / 3.6,
    "mL/s": 1,
    "mL/min": 1 / 60,
    "L/s": 1000,
    "L/min": 1000 / 60,
    "L/h": 1 / 3.6,
    "m³/h": 1000 / 3.6,
  },
  temperature: { "°C": 1, degC: 1 },
  pressure: { Pa: 1, kPa: 1000, MPa: 1e6, mbar: 100, bar: 1e5 },
  force: { N: 1, kN: 1000 },
};

export type Dimension = keyof typeof dimensions;

const units = new Map(
  Object.entries(dimensions).flatMap(([dimension, factors]) =>
    Object.entries(factors).map(([unit, factor]) => [unit, { dimension, factor }] as const),
  ),
);

export interface Quantity {
  amount: number;
  unit: string;
}

export function parseQuantity(written: string): Quantity | undefined {
  const [, amount, unit] = /^(-?(?:\d+\.?\d*|\.\d+)) ?([^\d\s.,]\S*)$/.exec(written) ?? [];
  return amount === undefined || unit === undefined ? undefined : { amount: Number(amount), unit };
}

/** The amount in another unit, or nothing if they do not convert. A unit that is not listed converts only to itself. */
export function convert(quantity: Quantity, unit: string): number | undefined {
  if (quantity.unit === unit) return quantity.amount;
  const from = units.get(quantity.unit);
  const to = units.get(unit);
  if (from === undefined || to === undefined || from.dimension !== to.dimension) return undefined;
  return Number(((quantity.amount * from.factor) / to.factor).toPrecision(12));
}

/** Reads quantities in one unit. A plant has few, and every call reads some, so they are remembered. */
function readerOf(unit: string): (written: string) => number {
  const known = new Map<string, number>();
  return (written) => {
    let amount = known.get(written);
    if (amount !== undefined) return amount;
    amount = required(
      convert(required(parseQuantity(written), `a unit in "${written}"`), unit),
      `${written} in ${unit}`,
    );
    if (known.size >= limits.rememberedQuantities) known.clear();
    known.set(written, amount);
    return amount;
  };
}

export const milliseconds: (written: string) => Duration = readerOf("ms");
export const metresPerSecond = readerOf("m/s");
export const metres = readerOf("m");
export const watts = readerOf("W");
export const millilitres = readerOf("ml");
export const millilitresPerSecond = readerOf("ml/s");
export const celsius = readerOf("°C");

// Quantities stay as they were written, so a description is the same data in a file, a message and a journal.
function quantityOf(dimension: Dimension, examples: string): z.ZodString {
  const advice = `must be a ${dimension} with its unit, such as ${examples}`;
  const known = Object.keys(dimensions[dimension]).join("|");
  return z
    .string(advice)
    .regex(new RegExp(`^(\\d{1,9}(\\.\\d*)?|\\.\\d+) ?(${known})$`), { error: advice, abort: true });
}

const aboveZero = (written: string): boolean => Number.parseFloat(written) > 0;

export const duration = quantityOf("time", "250ms, 20s, 1.5min or 2h");
export const positiveDuration = duration.refine(aboveZero, "must be above zero");
export const speed = quantityOf("speed", "1m/s").refine(aboveZero, "must be above zero");
export const power = quantityOf("power", "2.2kW");
export const volume = quantityOf("volume", "150ml or 2l");
export const positiveVolume = volume.refine(aboveZero, "must be above zero");
export const flow = quantityOf("flow", "45ml/s or 20l/min").refine(aboveZero, "must be above zero");
export const temperature = quantityOf("temperature", "25°C or 25degC");
export const length = quantityOf("length", "0.5m or 40cm");
