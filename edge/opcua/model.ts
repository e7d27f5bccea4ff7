import {
  type AddressSpace,
  type BaseNode,
  type INamespace,
  nodesets,
  type UAObject,
  type UAObjectType,
} from "node-opcua";
import { required } from "../../proto/errors.ts";
import { idBelow, nameOf, namespaceUri } from "./ids.ts";

/** It has no nodes. It comes before the companion models, so that its index stays 2 for clients that store the index. */
const ownNodeset = Buffer.from(`<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd">
  <NamespaceUris><Uri>${namespaceUri}</Uri></NamespaceUris>
  <Models><Model ModelUri="${namespaceUri}" Version="1.0.0" PublicationDate="2026-01-01T00:00:00Z"/></Models>
</UANodeSet>`);

/** Machinery builds on IA. */
export const allNodesets = [
  nodesets.standard,
  ownNodeset,
  nodesets.di,
  nodesets.ia,
  nodesets.machinery,
  nodesets.packML,
];

/** The types and folders of the standard, of its companion models, and of Millwright. */
export class Model {
  readonly di: INamespace;
  readonly machinery: INamespace;
  readonly packml: INamespace;
  readonly types: Record<"resource" | "module" | "line" | "skill" | "program" | "recipe" | "refusal", UAObjectType>;

  constructor(readonly addressSpace: AddressSpace) {
    const companion = (name: string): INamespace => addressSpace.getNamespace(`http://opcfoundation.org/UA/${name}/`);
    this.di = companion("DI");
    this.machinery = companion("Machinery");
    this.packml = companion("PackML");
    const unit = this.typeOf("PackMLBaseObjectType", this.packml);
    this.types = {
      resource: this.addType("ResourceType", "A workstation, store, fleet, conveyor or tank cell.", unit),
      module: this.addType("ModuleType", "Equipment inside a workstation.", unit),
      line: this.addType("LineType", "A line or a cell.", unit),
      skill: this.addType("SkillType", "What a resource can do."),
      program: this.addType("SkillProgramType", "A skill as a program.", this.typeOf("ProgramStateMachineType")),
      recipe: this.addType("RecipeType", "A skill with its parameters set."),
      refusal: this.addType("RefusalEventType", "Says why a method gave a bad status.", this.typeOf("BaseEventType")),
    };
  }

  typeOf(name: string, model?: INamespace): UAObjectType {
    return required(this.addressSpace.findObjectType(name, model?.index ?? 0) ?? undefined, name);
  }

  /** A type's name must be the only one in the namespace. */
  addType(browseName: string, description: string, subtypeOf?: UAObjectType): UAObjectType {
    const namespace = this.addressSpace.getNamespace(namespaceUri);
    return namespace.addObjectType({ nodeId: idBelow(undefined, browseName), browseName, description, subtypeOf });
  }

  /** Lists a unit where the clients of these models look for it. */
  list(unit: UAObject, folders: ("DeviceSet" | "Machines" | "PackMLObjects")[]): void {
    for (const name of folders) this.entrance(name).addReference({ referenceType: "Organizes", nodeId: unit.nodeId });
  }

  private entrance(name: string): BaseNode {
    const folders = this.addressSpace.rootFolder.objects.findReferencesAsObject("Organizes", true);
    return required(
      folders.find((folder) => nameOf(folder) === name),
      name,
    );
  }
}
