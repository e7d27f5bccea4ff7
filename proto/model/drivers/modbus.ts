import { z } from "zod";
import { limits } from "../../limits.ts";
import { positiveDuration } from "../units.ts";
import { name } from "../values.ts";
import { edgeTags, exchangeShape, handshakeTags, pauseTags, plcSettings, scaling, tagByTag } from "./handshake.ts";

export const modbusTables = ["coil", "discreteInput", "holding", "input"] as const;
export type ModbusTable = (typeof modbusTables)[number];

/** The registers that a value of each type takes. */
export const registerCounts = {
  bool: 1,
  int16: 1,
  uint16: 1,
  int32: 2,
  uint32: 2,
  float32: 2,
  int64: 4,
  uint64: 4,
  float64: 4,
} as const;

const addresses = 65_536;
const address = z.int().min(0).max(addresses).optional();
const order = z.enum(["big", "little"]).optional();
const orders = {
  wordOrder: order.describe("Whether the first register holds the high (big, the default) or the low word."),
  byteOrder: order.describe("Whether the first byte of a register is its high (big, the default) or its low one."),
};

const tagFields = z.strictObject({
  coil: address,
  discreteInput: address,
  holding: address,
  input: address,
  type: z
    .enum(["bool", "int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64", "text"])
    .optional()
    .describe("Of a register's value: uint16 by default."),
  bit: z.int().min(0).max(15).optional().describe("One bit of a register, where 0 is the lowest."),
  length: z
    .int()
    .min(1)
    .max(2 * limits.modbusRegisters)
    .optional()
    .describe("Of text, in bytes."),
  ...scaling,
  ...orders,
});
export type ModbusTag = z.infer<typeof tagFields>;

export function tableOf(tag: ModbusTag): ModbusTable {
  return modbusTables.find((table) => tag[table] !== undefined) ?? "holding";
}

export function holdsBits(table: ModbusTable): boolean {
  return table === "coil" || table === "discreteInput";
}

/** The registers, or the one bit, that a tag takes. */
export function sizeOf({ type = "uint16", length = 0 }: ModbusTag): number {
  return type === "text" ? Math.ceil(length / 2) : registerCounts[type];
}

function flawOf(tag: ModbusTag): string | undefined {
  const { type, bit, length, scale, offset } = tag;
  if (modbusTables.filter((table) => tag[table] !== undefined).length !== 1)
    return "must have exactly one of coil, discreteInput, holding and input";
  const isInBitTable = holdsBits(tableOf(tag));
  if (isInBitTable && bit !== undefined) return "is a bit already, so it takes no `bit`";
  const isBit = isInBitTable || bit !== undefined;
  if (isBit && (type ?? "bool") !== "bool") return `is one bit, so its type cannot be ${type}`;
  if ((type === "text") !== (length !== undefined)) return "must have both `type: text` and `length`, or neither";
  const isNumber = !isBit && type !== "bool" && type !== "text";
  return isNumber || (scale ?? offset) === undefined ? undefined : "is no number, so it takes no scale or offset";
}

export const modbusTag = tagFields.superRefine((tag, context) => {
  const message = flawOf(tag);
  if (message !== undefined) context.addIssue({ code: "custom", message });
});

const server = z.strictObject({
  type: z.literal("modbus"),
  host: z.string().regex(/^[\w.:%-]+$/, "must be a host name or an IP address"),
  port: z.int().min(1).max(65_535).default(502),
  unit: z.int().min(0).max(255).default(1).describe("The unit id, which picks a device behind a gateway."),
  countFrom: z
    .literal([0, 1], "must be 0 if the device's manual calls its first register 0, or 1 if it calls it 1 or 40001")
    .describe("The number of the first register or coil in the device's manual."),
  ...orders,
});
export type ModbusServer = z.infer<typeof server>;

interface Use {
  path: (string | number)[];
  tag: ModbusTag;
  isWritten?: boolean;
}

function checkUses(uses: Use[], { countFrom }: ModbusServer, context: z.RefinementCtx): void {
  for (const { path, tag, isWritten } of uses) {
    const complain = (message: string): void => context.addIssue({ code: "custom", path, message });
    const table = tableOf(tag);
    const first = (tag[table] ?? countFrom) - countFrom;
    if (first < 0) complain("cannot be at 0, since countFrom is 1");
    if (first + sizeOf(tag) > addresses) complain("reaches beyond the last address");
    if (isWritten && table !== "coil" && table !== "holding")
      complain("is written, so it must be a coil or a holding register");
  }
}

const driverFields = server.extend({
  handshake: z.union(
    [
      z
        .int()
        .min(0)
        .max(addresses - handshakeTags.length),
      tagByTag(modbusTag),
    ],
    `must be the first of the block's ${handshakeTags.length} holding registers, or a tag for each of ${handshakeTags.join(", ")}`,
  ),
  hold: pauseTags(modbusTag),
  ...exchangeShape(modbusTag),
  ...plcSettings.shape,
});
export type ModbusDriver = z.infer<typeof driverFields>;

export function blockTagOf({ handshake }: ModbusDriver, tag: (typeof handshakeTags)[number]): ModbusTag {
  if (typeof handshake !== "number") return handshake[tag];
  // A machine's code may be negative.
  return { holding: handshake + handshakeTags.indexOf(tag), ...(tag === "result" && { type: "int16" }) };
}

export const modbusDriver = driverFields.superRefine((settings, context) => {
  const uses: Use[] = [
    ...handshakeTags.map((tag) => ({
      path: typeof settings.handshake === "number" ? ["handshake"] : ["handshake", tag],
      tag: blockTagOf(settings, tag),
      isWritten: edgeTags.some((written) => written === tag),
    })),
    ...Object.entries(settings.hold ?? {}).map(([name, tag]) => ({
      path: ["hold", name],
      tag,
      isWritten: name === "pause",
    })),
    ...settings.write.map(({ to }, index) => ({ path: ["write", index, "to"], tag: to, isWritten: true })),
    ...Object.entries(settings.outputs).map(([output, tag]) => ({ path: ["outputs", output], tag })),
  ];
  checkUses(uses, settings, context);
  checkOverlaps(uses, context);
});

/** A parameter that lands on another, or on the handshake, would command what nobody meant. */
function checkOverlaps(uses: Use[], context: z.RefinementCtx): void {
  const bitsOf = (tag: ModbusTag): [number, number] => {
    const first = 16 * (tag[tableOf(tag)] ?? 0) + (tag.bit ?? 0);
    return [first, first + (tag.bit === undefined ? 16 * sizeOf(tag) : 1)];
  };
  uses.forEach(({ path, tag, isWritten }, index) => {
    const [from, to] = bitsOf(tag);
    const other = uses.slice(0, index).find((earlier) => {
      const [earlierFrom, earlierTo] = bitsOf(earlier.tag);
      return tableOf(earlier.tag) === tableOf(tag) && from < earlierTo && earlierFrom < to;
    });
    if (isWritten && other) context.addIssue({ code: "custom", path, message: `overlaps ${other.path.join(".")}` });
  });
}

const every = positiveDuration.optional().describe("How often a signal is read.");

export const modbusSignal = server
  .extend({ tag: modbusTag, every })
  .superRefine((settings, context) => checkUses([{ path: ["tag"], tag: settings.tag }], settings, context));
export type ModbusSignal = z.infer<typeof modbusSignal>;

export const modbusActuator = server
  .extend({ tag: modbusTag })
  .superRefine((settings, context) =>
    checkUses([{ path: ["tag"], tag: settings.tag, isWritten: true }], settings, context),
  );
export type ModbusActuator = z.infer<typeof modbusActuator>;

export const modbusPanel = server
  .extend({ tags: z.record(name, modbusTag).describe("Where each signal and actuator is."), every })
  .superRefine((settings, context) => {
    const uses = Object.entries(settings.tags).map(([point, tag]) => ({ path: ["tags", point], tag }));
    checkUses(uses, settings, context);
  });
