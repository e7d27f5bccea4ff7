import { type BaseNode, NodeId, NodeIdType } from "node-opcua";

// Clients store node ids, so the namespace, its index and the rule in `idBelow` are a promise for all later releases.

export const namespaceUri = "urn:millwright:edge";
export const namespaceIndex = 2;

/** A node's id is its browse path, joined by slashes. A semicolon is escaped too, since clients split ids at it. */
export function idBelow(parent: NodeId | undefined, ...names: string[]): NodeId {
  const segments = names.map((name) => name.replace(/[%/;]/g, encodeURIComponent));
  const path = parent?.namespace === namespaceIndex ? [parent.value, ...segments] : segments;
  return new NodeId(NodeIdType.STRING, path.join("/"), namespaceIndex);
}

/** The ids above one of ours, from the top. */
export function idsAbove({ namespace, value }: NodeId): NodeId[] {
  if (namespace !== namespaceIndex || typeof value !== "string") return [];
  return [...value.matchAll(/\//g)].map(({ index }) => new NodeId(NodeIdType.STRING, value.slice(0, index), namespace));
}

export function nameOf({ browseName }: BaseNode): string {
  return browseName.name ?? "";
}
