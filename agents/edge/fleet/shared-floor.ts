import { limits } from "../../../proto/limits.ts";
import type { LockClaim } from "../../../proto/messages/messages.ts";
import type { Fleet } from "../../../proto/model/fleet.ts";
import { floorSemaphore, shareOf } from "../../../proto/model/floor-share.ts";
import type { Plant } from "../../../proto/model/plant.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Cell, Memory } from "../../runtime/memory.ts";
import type { Yard } from "./yard.ts";

/** Fleets cannot see each other's vehicles. So the points that several can use are one fleet's at a time. */
export class SharedFloor {
  readonly whyClosed = "its fleet's turn on the floor that it shares with another";
  /** The points that it may not enter now, and why. */
  closed: ReadonlyMap<string, string> = new Map();
  /** Its turn is over: it begins no move, and clears the floor. */
  isLeaving = false;
  private readonly shared: ReadonlySet<string>;
  private readonly foreign: ReadonlyMap<string, string>;
  private readonly claim: Cell<{ id: string; granted: boolean; isDoubted?: true } | undefined>;
  private isWanted = false;
  /** Its last turn was of no use, so it does not ask again until something has changed. */
  private isFutile = false;
  private turn = { endsAt: 0, wasUsed: false };
  private pleas = 0;

  constructor(
    fleet: Fleet,
    plant: Plant,
    memory: Memory,
    private readonly epoch: string,
  ) {
    ({ shared: this.shared, foreign: this.foreign } = shareOf(plant, fleet));
    this.claim = memory.cell("floor", undefined);
    if (!this.claim.value?.granted || this.shared.size === 0) this.claim.value = undefined;
    this.survey();
  }

  /** For the dispatcher, which keeps a grant for as long as the status lists it. */
  get claims(): LockClaim[] {
    const { value } = this.claim;
    return value === undefined ? [] : [{ call: value.id, locks: [floorSemaphore], granted: value.granted }];
  }

  isShared(point: string): boolean {
    return this.shared.has(point);
  }

  want(): void {
    this.isWanted = true;
  }

  /** Something has changed that could make a turn worth having. */
  reconsider(): void {
    this.isFutile = false;
  }

  /** After a restore, only the vehicles' places show whether it holds the floor. Until then it keeps others off. */
  doubt(): void {
    if (this.shared.size > 0) this.claim.value = { id: this.newId(), granted: true, isDoubted: true };
  }

  hearGrant(yard: Yard, id: string, { now }: Turn): void {
    if (this.claim.value?.id !== id || this.claim.value.granted) return;
    this.claim.value = { id, granted: true };
    this.turn = { endsAt: now.steady + yard.hastened(limits.floorTurn), wasUsed: false };
    this.survey();
    yard.applyClosures();
  }

  /** Phase: asks for the floor, ends its turn, and gives the floor back once no vehicle is on it. */
  review(yard: Yard, turn: Turn): void {
    if (this.shared.size === 0) return;
    const { value: claim } = this.claim;
    const isOn = yard.pilots.some(
      ({ id, log }) =>
        !log.cleared && yard.traffic.wayOf(id).some(({ point, released }) => released && this.isShared(point)),
    );
    if (claim === undefined && (this.isWanted || isOn) && !this.isFutile)
      this.claim.value = { id: this.newId(), granted: false };
    this.isWanted = false;
    if (!claim?.granted) return;
    const isAtWork = yard.pilots.some(
      ({ move, outing, log }) => move || (outing?.purpose === "charge" && log.needsCharge),
    );
    const left = this.turn.endsAt - turn.now.steady;
    this.turn.wasUsed ||= isAtWork;
    if (claim.isDoubted && !isOn) this.giveBack(yard, turn);
    else if (claim.isDoubted) {
      this.claim.value = { id: claim.id, granted: true };
      this.survey();
      yard.applyClosures();
    } else if (this.isLeaving) {
      if (!isOn && yard.pilots.every(({ move }) => move === undefined)) this.giveBack(yard, turn);
    } else if (isAtWork && (left > 0 || this.isSpared(yard))) turn.wakeIn(left > 0 ? left : Infinity);
    else {
      this.isLeaving = true;
      this.isFutile = !this.turn.wasUsed && this.turn.endsAt > 0;
      yard.stir();
    }
  }

  /** However long it takes, a turn lasts until a part is picked up, or a vehicle has charged enough to work. */
  private isSpared({ pilots }: Yard): boolean {
    return !pilots.some(({ move }) => move?.isBound);
  }

  private giveBack(yard: Yard, turn: Turn): void {
    this.claim.value = undefined;
    this.isLeaving = false;
    this.survey();
    yard.applyClosures();
    turn.wakeIn(0);
  }

  private survey(): void {
    const { granted, isDoubted } = this.claim.value ?? {};
    const barred = granted && !isDoubted ? [] : [...this.shared];
    const reason = "another fleet may be there";
    this.closed = new Map([...barred.map((point) => [point, reason] as const), ...this.foreign]);
  }

  private newId(): string {
    return `${this.epoch}-floor-${++this.pleas}`;
  }
}
