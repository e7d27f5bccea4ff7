import type { UAObject } from "node-opcua";
import type { PackmlMode } from "../../proto/packml/states.ts";
import type { UnitView } from "../../proto/packml/unit-view.ts";
import type { Branch } from "./nodes.ts";
import type { Shown } from "./slot.ts";
import type { Stage } from "./stage.ts";
import { StateMachine } from "./state-machine.ts";

const operationModes: Record<PackmlMode, string> = {
  PRODUCTION: "Processing",
  MAINTENANCE: "Maintenance",
  MANUAL: "Setup",
};

/** Only a resource knows whether it has work. Any other unit counts as executing while it may. */
function itemStateOf({ state, cause, activity = "WORKING" }: UnitView): string {
  if (state === "EXECUTE") return activity === "WORKING" ? "Executing" : "NotExecuting";
  const isFaulty = cause === "pause" || cause === "refusals" || cause === "device";
  return isFaulty || state === "ABORTING" || state === "ABORTED" ? "OutOfService" : "NotExecuting";
}

export interface Nameplate {
  /** The ids that make it unique at its site. */
  path: string[];
  kind: string;
  location?: string;
}

/** Adds what OPC UA for Machinery asks of a machine or a component, and returns the folder of its building blocks. */
export function furnishMachinery(
  root: Branch,
  unit: Shown<UnitView>,
  plate: Nameplate,
  stage: Stage,
): Branch<UAObject> {
  const { model, plant } = stage;
  const { machinery, di } = model;
  const isMachine = unit.latest.level !== "module";
  const blocks = root.modelObject("MachineryBuildingBlocks", machinery.index, "FolderType", "HasComponent");

  const type = model.typeOf(
    isMachine ? "MachineIdentificationType" : "MachineryComponentIdentificationType",
    machinery,
  );
  const identification = root.modelObject("Identification", di.index, type, "HasAddIn").later((branch) => {
    const values = {
      // The plant does not say who built a machine.
      Manufacturer: "",
      SerialNumber: plate.path.join("/"),
      ProductInstanceUri: `urn:millwright:${[plant.name, plant.site, ...plate.path].map(encodeURIComponent).join(":")}`,
      AssetId: plate.path.join("/"),
      ComponentName: unit.latest.id,
      DeviceClass: plate.kind,
      ...(isMachine && { Location: [plant.site, plate.location ?? []].flat().join("/") }),
    };
    for (const [name, value] of Object.entries(values)) branch.slot(name).setter(value);
  });
  blocks.refer("HasAddIn", identification.node);

  const addMachine = (name: string, typeName: string, stateOf: (unit: UnitView) => string): void => {
    const type = model.typeOf(typeName, machinery);
    blocks.modelObject(name, machinery.index, type, "HasAddIn").later((branch) => {
      const machine = new StateMachine(type, stateOf(unit.latest));
      machine.attach(branch);
      unit.watch((view) => machine.moveTo(stateOf(view), { at: Date.now(), message: view.reason }));
    });
  };
  addMachine("MachineryItemState", "MachineryItemState_StateMachineType", itemStateOf);
  addMachine("MachineryOperationMode", "MachineryOperationModeStateMachineType", ({ mode }) => operationModes[mode]);
  return blocks;
}

/** Adds the object that holds a machine's modules, or a line's lines and cells. */
export function addComponents(root: Branch, blocks: Branch, { model }: Stage): Branch<UAObject> {
  const type = model.typeOf("MachineComponentsType", model.machinery);
  const components = root.modelObject("Components", model.machinery.index, type, "HasAddIn");
  blocks.refer("HasAddIn", components.node);
  return components;
}
