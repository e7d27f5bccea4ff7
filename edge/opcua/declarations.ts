import { type BaseNode, BrowseDirection, NodeClass, type UAObject, type UAObjectType } from "node-opcua";
import { required } from "../../proto/errors.ts";
import { nameOf } from "./ids.ts";

// Names, namespaces and data types of the standard's nodes are read from its nodesets, and written nowhere here.

const known = new WeakMap<BaseNode, Map<string, BaseNode>>();

export function childrenOf(node: BaseNode): BaseNode[] {
  return node.findReferencesExAsObject("Aggregates", BrowseDirection.Forward);
}

/** What a type, or a declaration within one, says of a descendant, with all that it inherits. */
export function declarationOf<Node extends BaseNode>(owner: BaseNode, path: string): Node {
  const found = path.split("/").reduce((parent, name) => required(membersOf(parent).get(name), path), owner);
  return found as Node;
}

function membersOf(owner: BaseNode): Map<string, BaseNode> {
  let members = known.get(owner);
  if (members === undefined) {
    const isType = owner.nodeClass === NodeClass.ObjectType || owner.nodeClass === NodeClass.VariableType;
    const base = isType ? (owner as UAObjectType).subtypeOfObj : (owner as UAObject).typeDefinitionObj;
    members = new Map(base ? membersOf(base) : []);
    for (const child of childrenOf(owner)) members.set(nameOf(child), child);
    known.set(owner, members);
  }
  return members;
}
