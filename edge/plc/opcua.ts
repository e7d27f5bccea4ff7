import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DataType, DataValue, NodeId, NodeIdType, StatusCodes, type UAVariable, type Variant } from "node-opcua";
import { required } from "../../proto/errors.ts";
import { divertLibraryLog } from "../opcua/library-log.ts";
import { serverFor } from "../opcua/server.ts";
import { plcHost, type ServePlc } from "./plc-server.ts";
import type { PlcProgram } from "./program.ts";

const namespace = "urn:millwright:plc";

export const serve: ServePlc = async (program, port, log) => {
  const restoreLog = divertLibraryLog(log);
  const folder = mkdtempSync(join(tmpdir(), "millwright-plc-"));
  const server = serverFor(plcHost, port, folder);
  const stop = async (): Promise<void> => {
    await server.shutdown(0);
    rmSync(folder, { recursive: true, force: true });
    restoreLog();
  };
  try {
    await server.initialize();
    const addressSpace = required(server.engine.addressSpace ?? undefined, "the address space");
    const space = addressSpace.registerNamespace(namespace);
    const cell = space.addObject({
      nodeId: "s=Cell",
      browseName: "Cell",
      organizedBy: addressSpace.rootFolder.objects,
    });
    const nodes = new Map<string, () => void>();
    for (const { name, type, safe } of program.points) {
      const accessLevel = safe === undefined ? "CurrentRead" : "CurrentRead | CurrentWrite";
      const dataType = type === "number" ? DataType.Double : DataType.Boolean;
      const variable = space.addVariable({
        nodeId: new NodeId(NodeIdType.STRING, `Cell.${name}`, space.index),
        browseName: { name, namespaceIndex: space.index },
        componentOf: cell,
        dataType,
        accessLevel,
        userAccessLevel: accessLevel,
        minimumSamplingInterval: safe === undefined ? 0 : 100,
      });
      if (safe === undefined) nodes.set(name, () => show(variable, readingOf(program, name, dataType)));
      else bindOutput(variable, program, name, dataType);
    }
    for (const refresh of nodes.values()) refresh();
    program.onValue = (name) => nodes.get(name)?.();
    await server.start();
  } catch (error) {
    await stop();
    throw error;
  }
  const url = server.getEndpointUrl();
  const driver = {
    type: "opcua" as const,
    url,
    namespace,
    pattern: "s=Cell.{name}",
    every: "50ms",
    trust: [],
    tags: {},
  };
  return { address: url, driver, stop };
};

function readingOf(program: PlcProgram, name: string, dataType: DataType): DataValue {
  const value = program.read(name);
  return new DataValue(
    value === undefined ? { statusCode: StatusCodes.BadSensorFailure } : { value: { dataType, value } },
  );
}

function show(variable: UAVariable, { value, statusCode }: DataValue): void {
  if (!variable.isDisposed()) variable.setValueFromSource(value, statusCode);
}

function bindOutput(variable: UAVariable, program: PlcProgram, name: string, dataType: DataType): void {
  variable.bindVariable({
    get: () => readingOf(program, name, dataType).value,
    set: ({ value }: Variant) => {
      program.write(name, value);
      return StatusCodes.Good;
    },
  });
}
