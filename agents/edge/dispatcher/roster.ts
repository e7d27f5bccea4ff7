import type { ResourceStatus } from "../../../proto/messages/messages.ts";
import type { ResourceDescription } from "../../../proto/model/description.ts";
import { compareText } from "../../../proto/plain.ts";
import type { LinkStatus } from "../../runtime/agent.ts";
import type { Memory, Records } from "../../runtime/memory.ts";

/** What the dispatcher knows of a resource. */
export interface Member {
  id: string;
  description?: ResourceDescription;
  status?: ResourceStatus;
  /** Its journal was restored or replaced. Nothing passes until a person has had stock taken. */
  needsStock?: boolean;
  /** The id of the reset that it has yet to confirm. What it says before is of the old state of things. */
  resetting?: string;
  /** It was left out when the dispatcher was rebuilt, so its knowing more than the dispatcher is no news. */
  leftOut?: boolean;
  /** The digest of the default rows that it was last sent. */
  rows?: string;
  rowsVersion?: number;
  /** Its own calls that hold shared semaphores. */
  grants: string[];
}

/** The site's resources, and whether each can be given work. */
export class Roster {
  private readonly members: Records<Member>;
  private readonly links = new Map<string, LinkStatus>();
  /** On the steady clock. */
  startedAt = 0;
  private readonly lostAt = new Map<string, number>();
  private sorted: Member[] | undefined;
  private described: ResourceDescription[] | undefined;

  constructor(memory: Memory) {
    this.members = memory.records("roster");
  }

  get all(): Member[] {
    this.sorted ??= this.members.values().sort((a, b) => compareText(a.id, b.id));
    return this.sorted;
  }

  get descriptions(): ResourceDescription[] {
    this.described ??= this.all.flatMap(({ description }) => description ?? []);
    return this.described;
  }

  ofKind(kind: ResourceDescription["kind"]): ResourceDescription[] {
    return this.descriptions.filter((description) => description.kind === kind);
  }

  find(id: string): Member | undefined {
    return this.members.get(id);
  }

  description(id: string): ResourceDescription | undefined {
    return this.members.get(id)?.description;
  }

  update(id: string, change: Partial<Member>): Member {
    const known = this.members.get(id);
    if (known === undefined) this.sorted = undefined;
    if (change.description !== undefined) this.described = undefined;
    const member = Object.assign(known ?? { id, grants: [] }, change);
    this.members.set(id, member);
    return member;
  }

  forget(id: string): void {
    this.members.delete(id);
    this.described = undefined;
    this.sorted = undefined;
  }

  link(id: string): LinkStatus | undefined {
    return this.links.get(id);
  }

  noteLink(id: string, status: LinkStatus, now: number): void {
    if (this.isConnected(id) && !status.connected) this.lostAt.set(id, now);
    this.links.set(id, status);
  }

  /** Since when a resource that is not connected has been sent nothing, on the steady clock. */
  silentSince(id: string): number {
    return this.lostAt.get(id) ?? this.startedAt;
  }

  isConnected(id: string): boolean {
    return this.links.get(id)?.connected === true;
  }

  /** Those that have not compared histories with this epoch yet, and so might still show that it was restored. */
  unheard(ids: readonly string[]): string[] {
    return ids.filter((id) => this.links.get(id)?.epoch === undefined && this.members.get(id)?.resetting === undefined);
  }

  /** Why a resource can be told nothing now, if so. */
  whyOffline(id: string): string | undefined {
    const member = this.members.get(id);
    const link = this.links.get(id);
    if (member?.needsStock) return "waiting for stock to be taken";
    if (!link?.connected) return link?.trouble === undefined ? "offline" : `offline, since ${link.trouble}`;
    return member?.description === undefined || member.status === undefined || member.resetting !== undefined
      ? "connecting"
      : undefined;
  }

  isOnline(id: string): boolean {
    return this.whyOffline(id) === undefined;
  }

  /** Why a resource starts no call now, if so. */
  whyUnavailable(id: string): string | undefined {
    const member = this.members.get(id);
    const offline = this.whyOffline(id);
    if (offline !== undefined || member?.status === undefined) return offline;
    const { state, doubts } = member.status;
    if (state !== "EXECUTE") return state;
    return doubts.length >= (member.description?.parallel ?? 1) ? "blocked by a call in doubt" : undefined;
  }

  isAvailable(id: string): boolean {
    return this.whyUnavailable(id) === undefined;
  }

  isInDoubt(resource: string, call: string): boolean {
    return this.members.get(resource)?.status?.doubts.some((doubt) => doubt.call === call) === true;
  }
}
