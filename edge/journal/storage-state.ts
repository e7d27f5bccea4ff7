import { limits } from "../../proto/limits.ts";
import type { StorageState } from "../../proto/messages/messages.ts";

export interface StorageReading {
  /** Bytes that the journal can still write. */
  room: number;
  /** Events that the cloud does not have yet, and how many may wait. */
  backlog: number;
  budget: number;
}

/** A state ends only this far clear of its threshold, so that its alarm does not flutter. */
const margin = 1.05;

const megabytes = (bytes: number): string => `${Math.round(bytes / 2 ** 20)} MB`;

/** The messages hold no reading, so each stays the same for as long as its cause. */
export function storageStateOf(
  { room, backlog, budget }: StorageReading,
  last?: StorageState,
): StorageState | undefined {
  const warningAt = Math.ceil(budget * limits.storageWarning);
  const causes: (StorageState & { share: number })[] = [
    {
      level: "full",
      share: limits.diskReserve / room,
      message: `The journal's disk has less than ${megabytes(limits.diskReserve)} free. Make room on it.`,
    },
    {
      level: "full",
      share: backlog / budget,
      message: `The outage budget of ${budget} events that the cloud lacks is used up. Restore the uplink, or raise --outage-events.`,
    },
    {
      level: "low",
      share: limits.diskWarning / room,
      message: `The journal's disk has less than ${megabytes(limits.diskWarning)} free, and work stops at ${megabytes(limits.diskReserve)}. Make room on it.`,
    },
    {
      level: "low",
      share: backlog / warningAt,
      message: `The cloud lacks ${warningAt} events or more, and work stops at the outage budget of ${budget}. Restore the uplink.`,
    },
  ];
  const cause = causes.find(({ share, message }) => share * (message === last?.message ? margin : 1) >= 1);
  return cause && { level: cause.level, message: cause.message };
}
