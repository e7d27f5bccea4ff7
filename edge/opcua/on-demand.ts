import {
  type AddressSpace,
  type BaseNode,
  type BrowsePath,
  BrowseRequest,
  type CallMethodRequest,
  CallRequest,
  CreateMonitoredItemsRequest,
  NodeClass,
  type NodeId,
  ReadRequest,
  RegisterNodesRequest,
  TranslateBrowsePathsToNodeIdsRequest,
  WriteRequest,
} from "node-opcua";
import type { Chores } from "../../infra/host/chores.ts";
import { childrenOf } from "./declarations.ts";
import { idsAbove, nameOf } from "./ids.ts";

/** Work that gives way at each `yield`, until the chores before it are done. */
type Steps = Generator<void, void>;

/**
 * A resource has hundreds of nodes, and a process may host hundreds of resources. So nodes are built only when a request
 * is about to need them, and the request waits meanwhile. No client can tell.
 */
export class OnDemand {
  /** With no function, its children are being built. */
  private readonly unbuilt = new WeakMap<BaseNode, (() => void) | undefined>();

  constructor(
    private readonly addressSpace: AddressSpace,
    private readonly chores: Chores,
  ) {}

  defer(node: BaseNode, build: () => void): void {
    this.unbuilt.set(node, build);
  }

  /** Gives nothing if all that the request names is there already. */
  prepare(request: object): Promise<void> | undefined {
    const steps = this.stepsFor(request);
    if (steps.next().done) return undefined;
    return (async () => {
      do await this.chores.caughtUp();
      while (!steps.next().done);
    })();
  }

  private *stepsFor(request: object): Steps {
    for (const id of idsIn(request)) yield* this.reach(id);
    if (request instanceof BrowseRequest)
      for (const { nodeId } of request.nodesToBrowse ?? []) yield* this.open(nodeId);
    if (request instanceof CallRequest) for (const call of request.methodsToCall ?? []) yield* this.prepareCall(call);
    if (request instanceof TranslateBrowsePathsToNodeIdsRequest)
      for (const path of request.browsePaths ?? []) yield* this.walk(path);
  }

  private *reach(id: NodeId): Steps {
    if (this.addressSpace.findNode(id) !== null) return;
    for (const above of idsAbove(id)) yield* this.build(this.addressSpace.findNode(above));
  }

  private *open(id: NodeId): Steps {
    yield* this.reach(id);
    yield* this.build(this.addressSpace.findNode(id));
  }

  private *build(node: BaseNode | null): Steps {
    if (node === null) return;
    const build = this.unbuilt.get(node);
    if (build !== undefined) {
      this.unbuilt.set(node, undefined);
      this.chores.add(() => {
        try {
          if (!node.isDisposed()) build();
        } finally {
          // After the chores that the building has added.
          this.chores.add(() => this.unbuilt.delete(node));
        }
      });
    }
    while (this.unbuilt.has(node)) yield;
  }

  private *walk({ startingNode, relativePath }: BrowsePath): Steps {
    let ids = [startingNode];
    for (const element of relativePath.elements ?? []) {
      if (!element.targetName.name) return;
      for (const id of ids) yield* this.open(id);
      ids = ids.flatMap((id) => this.addressSpace.findNode(id)?.browseNodeByTargetName(element, false) ?? []);
    }
  }

  /** The standard lets a client name the method of the object's type, which node-opcua does not know to look up. */
  private *prepareCall(call: CallMethodRequest): Steps {
    yield* this.open(call.objectId);
    yield* this.reach(call.methodId);
    const [object, named] = [call.objectId, call.methodId].map((id) => this.addressSpace.findNode(id));
    if (object && named?.nodeClass === NodeClass.Method) {
      const own = childrenOf(object).find((child) => nameOf(child) === nameOf(named));
      if (own !== undefined && named.modellingRule !== undefined) call.methodId = own.nodeId;
    }
    yield* this.open(call.methodId);
  }
}

function idsIn(request: object): NodeId[] {
  if (request instanceof ReadRequest) return (request.nodesToRead ?? []).map(({ nodeId }) => nodeId);
  if (request instanceof WriteRequest) return (request.nodesToWrite ?? []).map(({ nodeId }) => nodeId);
  if (request instanceof RegisterNodesRequest) return request.nodesToRegister ?? [];
  if (!(request instanceof CreateMonitoredItemsRequest)) return [];
  return (request.itemsToCreate ?? []).map(({ itemToMonitor }) => itemToMonitor.nodeId);
}
