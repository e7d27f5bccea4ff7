import {
  coerceLocalizedText,
  DataType,
  DataValue,
  NodeId,
  type StatusCode,
  StatusCodes,
  type UAVariable,
  Variant,
  VariantArrayType,
} from "node-opcua";
import { limits } from "../../proto/limits.ts";
import type { Value } from "../../proto/model/values.ts";

/** An object is a node id, a date, bytes, a status, or the fields of a structure. A list is an array. */
export type Content = Value | object;

/** Sets a variable. The same value again costs next to nothing, and keeps its timestamp. With none, its status is bad. */
export type Setter = (value: Content | undefined, lack?: StatusCode) => void;

/** The one type that all these values have, or `Variant` if they differ. */
export function dataTypeOf(values: readonly Content[]): DataType {
  if (values.every((value) => typeof value === "string")) return DataType.String;
  if (values.every((value) => typeof value === "number")) return DataType.Double;
  if (values.every((value) => typeof value === "boolean")) return DataType.Boolean;
  return values.every((value) => value instanceof NodeId) ? DataType.NodeId : DataType.Variant;
}

/** node-opcua warns of numbers in a plain list. */
const packed: Partial<Record<DataType, (numbers: number[]) => ArrayLike<number>>> = {
  [DataType.Int32]: (numbers) => Int32Array.from(numbers),
  [DataType.UInt32]: (numbers) => Uint32Array.from(numbers),
  [DataType.Double]: (numbers) => Float64Array.from(numbers),
};

/** A value in the type and shape that a variable declares. A matrix has one row. */
export function variantFor(variable: UAVariable, content: Content): Variant {
  const dataType = variable.getBasicDataType();
  const coerced = (value: Content): unknown => {
    if (dataType === DataType.LocalizedText) return coerceLocalizedText(String(value));
    if (dataType === DataType.ExtensionObject)
      return variable.addressSpace.constructExtensionObject(variable.dataType, { ...(value as object) });
    return dataType === DataType.Variant ? new Variant({ dataType: dataTypeOf([value]), value }) : value;
  };
  if (!Array.isArray(content)) {
    const value = coerced(content);
    return value instanceof Variant ? value : new Variant({ dataType, arrayType: VariantArrayType.Scalar, value });
  }
  const value = packed[dataType]?.(content) ?? content.map(coerced);
  return variable.valueRank === 2
    ? new Variant({ dataType, arrayType: VariantArrayType.Matrix, dimensions: [1, value.length], value })
    : new Variant({ dataType, arrayType: VariantArrayType.Array, value });
}

export function setterOf(variable: UAVariable): Setter {
  // node-opcua takes all but a Boolean for a variable of any type. The standard allows that too.
  if (variable.getBasicDataType() === DataType.Variant) Object.assign(variable, { verifyVariantCompatibility() {} });
  let shown: string | undefined;
  return (value, lack = StatusCodes.BadNoData) => {
    const json = value === undefined ? lack.name : JSON.stringify(value);
    // A node is disposed once it is removed, or the server has stopped.
    if (json === shown || variable.isDisposed()) return;
    shown = json;
    if (value === undefined) variable.setValueFromSource({ dataType: DataType.Null }, lack);
    else variable.setValueFromSource(variantFor(variable, value));
  };
}

/** For a value that changes with the clock, or is costly to copy: it is worked out whenever it is read or sampled. */
export function compute(variable: UAVariable, read: () => Content | undefined): void {
  const get = (): DataValue => {
    const content = read();
    const value = content === undefined ? undefined : variantFor(variable, content);
    const statusCode = value === undefined ? StatusCodes.BadNoData : StatusCodes.Good;
    return new DataValue({ value, statusCode, sourceTimestamp: new Date() });
  };
  variable.minimumSamplingInterval = limits.opcuaComputedSampling;
  variable.bindVariable({ timestamped_get: get }, true);
}

/** The latest of something, for nodes that may be built at any later time. */
export class Shown<T> {
  private readonly watchers: ((latest: T) => void)[] = [];

  constructor(private value: T) {}

  get latest(): T {
    return this.value;
  }

  set(value: T): void {
    this.value = value;
    for (const watcher of this.watchers) watcher(value);
  }

  /** The watcher is called at once, too. */
  watch(watcher: (latest: T) => void): void {
    this.watchers.push(watcher);
    watcher(this.value);
  }
}
