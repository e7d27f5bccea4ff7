import { randomBytes } from "node:crypto";
import {
  type BaseNode,
  type BrowsePath,
  BrowsePathResult,
  coerceExpandedNodeId,
  EventNotifierFlags,
  type IEventData,
  NodeId,
  type UAObject,
  type UAObjectType,
  type UAVariable,
  type Variant,
} from "node-opcua";
import { declarationOf } from "./declarations.ts";
import { type Content, variantFor } from "./slot.ts";

/** By their browse paths, such as `ToState/Id`. */
export type Fields = Record<string, Content | undefined>;

/** Where something's events are heard, and what they call it. Its node need not be built. */
export interface Voice {
  notifier: Notifier;
  source: { id: NodeId; name: string };
}

export interface Happening {
  type: UAObjectType;
  source: Voice["source"];
  /** Wall time. */
  at: number;
  message: string;
  fields?: Fields;
  /** If it tells of an alarm. */
  condition?: UAObject;
}

export function fieldsOf({ type, source, at, message, fields }: Happening): Fields {
  return {
    EventId: randomBytes(16),
    EventType: type.nodeId,
    SourceNode: source.id,
    SourceName: source.name,
    Time: new Date(at),
    ReceiveTime: new Date(at),
    Message: message,
    Severity: 100,
    ...fields,
  };
}

/** An event as node-opcua's filters read it. Its own kind would need the source's nodes, which may not be built. */
export class UaEvent implements IEventData {
  readonly eventId = NodeId.nullNodeId;
  private readonly declarations = new Map<string, NodeId>();
  private readonly values = new Map<string, Variant>();

  constructor(private readonly happening: Happening) {
    for (const [path, content] of Object.entries(fieldsOf(happening))) {
      if (content === undefined) continue;
      const declaration = declarationOf<UAVariable>(happening.type, path);
      this.declarations.set(path, declaration.nodeId);
      this._createValue(path, declaration, variantFor(declaration, content));
    }
  }

  getEventDataSource(): BaseNode {
    return this.happening.condition ?? this.happening.type;
  }

  _createValue(_path: string, { nodeId }: BaseNode, value: Variant): void {
    this.values.set(nodeId.toString(), value);
  }

  _readValue(nodeId: NodeId): Variant | null {
    return this.values.get(nodeId.toString()) ?? null;
  }

  _browse({ relativePath }: BrowsePath): BrowsePathResult | null {
    const id = this.declarations.get((relativePath.elements ?? []).map(({ targetName }) => targetName.name).join("/"));
    return id === undefined ? null : new BrowsePathResult({ targets: [{ targetId: coerceExpandedNodeId(id) }] });
  }
}

/** An object whose events a client can subscribe to. Those above it hear them too. */
export class Notifier {
  /** Itself, and those above it. */
  readonly audience: UAObject[];

  constructor(
    readonly node: UAObject,
    parent?: Notifier,
  ) {
    this.audience = [node, ...(parent?.audience ?? [])];
    node.setEventNotifier(EventNotifierFlags.SubscribeToEvents);
    parent?.node.addReference({ referenceType: "HasNotifier", nodeId: node.nodeId });
  }

  /** It costs nothing while nobody listens. */
  raise(describe: () => Happening): void {
    const listeners = this.audience.filter((node) => node.listenerCount("event") > 0);
    if (listeners.length === 0) return;
    const event = new UaEvent(describe());
    for (const node of listeners) node.emit("event", event);
  }
}
