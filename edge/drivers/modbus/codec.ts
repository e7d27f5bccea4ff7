import type { Json } from "../../../proto/model/drivers/handshake.ts";
import { holdsBits, type ModbusTag, sizeOf, tableOf } from "../../../proto/model/drivers/modbus.ts";
import { flagOf, floatOf, misfit, plainFloat, plainWhole, rangeOf, wholeOf } from "../handshake/numbers.ts";
import { isScaled, scaled, unscaled } from "../handshake/scaling.ts";

export function placeOf(tag: ModbusTag): string {
  const table = tableOf(tag);
  const noun = { coil: "coil", discreteInput: "discrete input", holding: "holding register", input: "input register" };
  return `${tag.bit === undefined ? "" : `bit ${tag.bit} of `}the ${noun[table]} ${tag[table]}`;
}

/** The registers for a value. A bit of a register comes in its place, among zeros. */
export function encode(tag: ModbusTag, value: Json): number[] {
  const { type = "uint16", length = 0 } = tag;
  if (isFlag(tag)) return [Number(flagOf(value, placeOf(tag))) * (tag.bit === undefined ? 1 : maskOf(tag))];
  const bytes = Buffer.alloc(2 * sizeOf(tag));
  const bits = 8 * bytes.length;
  if (type === "text") {
    const text = typeof value === "object" ? undefined : String(value);
    if (text === undefined || Buffer.byteLength(text) > length || text.includes("\0"))
      throw misfit(value, placeOf(tag), `text of up to ${length} bytes`);
    bytes.write(text);
  } else if (type === "float32" || type === "float64") {
    const float = floatOf(unscaled(tag, value), bits, placeOf(tag));
    if (bits === 32) bytes.writeFloatBE(float);
    else bytes.writeDoubleBE(float);
  } else {
    bytes.write(
      BigInt.asUintN(bits, wholeFor(tag, value, bits))
        .toString(16)
        .padStart(bits / 4, "0"),
      "hex",
    );
  }
  reorder(tag, bytes);
  return Array.from({ length: bytes.length / 2 }, (_, index) => bytes.readUInt16BE(2 * index));
}

export function decode(tag: ModbusTag, words: number[]): Json {
  const { type = "uint16", bit, length } = tag;
  const [first = 0] = words;
  if (isFlag(tag)) return (bit === undefined ? first : first & maskOf(tag)) !== 0;
  const bytes = Buffer.from(words.flatMap((word) => [word >> 8, word & 0xff]));
  const bits = 8 * bytes.length;
  reorder(tag, bytes);
  if (type === "text") return bytes.toString("utf8", 0, length).replace(/\0.*/s, "");
  if (type === "float32" || type === "float64")
    return scaled(tag, plainFloat(bits === 32 ? bytes.readFloatBE() : bytes.readDoubleBE(), bits));
  const whole = BigInt(`0x${bytes.toString("hex")}`);
  return scaled(tag, plainWhole(type.startsWith("int") ? BigInt.asIntN(bits, whole) : whole));
}

/** Where a tag's bit lies in its register as that travels. */
export function maskOf({ bit = 0, byteOrder }: ModbusTag): number {
  return 1 << (byteOrder === "little" ? bit ^ 8 : bit);
}

function isFlag(tag: ModbusTag): boolean {
  return tag.type === "bool" || tag.bit !== undefined || holdsBits(tableOf(tag));
}

/** To or from the order with the highest byte first. Text always runs from the first register to the last. */
function reorder({ type, wordOrder, byteOrder }: ModbusTag, bytes: Buffer): void {
  if (wordOrder === "little" && type !== "text") bytes.reverse().swap16();
  if (byteOrder === "little") bytes.swap16();
}

/** A scaled value is rounded to the nearest step. Any other must be whole. */
function wholeFor(tag: ModbusTag, value: Json, bits: number): bigint {
  const range = rangeOf(bits, tag.type?.startsWith("int") ?? false);
  const stored = unscaled(tag, value);
  const rounded = typeof stored === "number" ? Math.round(stored) : null;
  const whole = wholeOf(isScaled(tag) ? rounded : stored, range);
  if (whole !== undefined) return whole;
  const ends = range.map((end) => scaled(tag, plainWhole(end))).join(" to ");
  throw misfit(value, placeOf(tag), `${isScaled(tag) ? "a number" : "a whole number"} from ${ends}`);
}
