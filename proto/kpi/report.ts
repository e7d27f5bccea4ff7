import type { Period } from "../calendars/zone.ts";
import { MillwrightError } from "../errors.ts";
import { limits } from "../limits.ts";
import { compareText } from "../plain.ts";
import { isoTime } from "../time.ts";
import { type Details, detailsOf } from "./details.ts";
import { type Owner, siteLane } from "./entries.ts";
import { type Figures, figuresOf } from "./figures.ts";
import type { Question } from "./question.ts";
import type { Horizon } from "./segments.ts";
import type { Cell } from "./sheet.ts";
import { addAll, type Tally } from "./tally.ts";
import { tallyOfAll } from "./total.ts";

export const groupLabels = ["day", "shift", "hour", "resource", "product", "order", "item"] as const;
type Labels = Partial<Record<(typeof groupLabels)[number], string>>;

export type KpiRow = Record<keyof Labels | "from" | "to", string | null> & { id: string } & Figures & Details;

/** An hour, a shift, a day or the whole period. */
interface Time {
  labels: Labels;
  /** The ends of its cells, by their beginnings. */
  covered: Map<number, number>;
  groups: Map<string, Group>;
}

interface Group {
  labels: Labels;
  byLane: Map<string, Tally>;
}

const ownerNames = ["product", "order", "item"] as const;

/** Adds up cells, in any order, into the rows of an answer. */
export class Report {
  private readonly times = new Map<string, Time>();
  private readonly by: ReadonlySet<string>;
  /** The kinds of owner that it groups or filters by. */
  private readonly owners: readonly (keyof Owner)[];
  private readonly varying: readonly ("resource" | keyof Owner)[];
  private size = 0;

  constructor(
    private readonly question: Question,
    private readonly horizon: Horizon,
  ) {
    this.by = new Set(question.by);
    this.owners = ownerNames.filter((name) => this.by.has(name) || question[name] !== undefined);
    this.varying = (["resource", ...ownerNames] as const).filter((name) => this.by.has(name));
  }

  add(lane: string, cell: Cell): void {
    const { by, question } = this;
    if (question.shift !== undefined && cell.shift !== question.shift) return;
    if (question.shift !== undefined && question.day !== undefined && cell.shiftDay !== question.day) return;
    if (cell.from >= this.horizon.end && cell.shares.length === 0) return;
    const time = this.timeOf(cell);
    time.covered.set(
      cell.from,
      Math.max(Math.min(cell.to, this.horizon.end), time.covered.get(cell.from) ?? cell.from),
    );
    if (lane === siteLane && by.has("resource")) return;
    for (const share of cell.shares) {
      if (!this.owners.every((name) => this.admits(name, share))) continue;
      const product = by.has("product") ? share.product : question.product;
      const order = by.has("order") ? share.order : question.order;
      const item = by.has("item") ? share.item : question.item;
      const resource = by.has("resource") ? lane : question.resource;
      const { byLane } = this.groupOf(time, { resource, product, order, item });
      byLane.set(lane, addAll(byLane.get(lane) ?? {}, share.tally));
    }
  }

  /** By time, and then by name. With nothing to group by there is always one. */
  rows(): KpiRow[] {
    if (this.by.size === 0 && this.times.size === 0)
      this.times.set("", { labels: {}, covered: new Map(), groups: new Map() });
    const { resource, product, order, item } = this.question;
    const isByTime = !["resource", ...ownerNames].some((name) => this.by.has(name));
    const times = [...this.times].map(([key, time]) => ({ key, time, ...coverOf(time.covered, this.horizon.heard) }));
    times.sort((a, b) => (a.period?.from ?? 0) - (b.period?.from ?? 0) || compareText(a.key, b.key));
    return times.flatMap(({ time, period, length }) => {
      if (isByTime) this.groupOf(time, { resource, product, order, item });
      const groups = [...time.groups.values()].sort((a, b) => compareLabels(a.labels, b.labels));
      return groups.map(({ labels, byLane }) => rowOf({ ...time.labels, ...labels }, byLane, period, length));
    });
  }

  /** What belongs to no product is in no product's row, and so on. */
  private admits(name: keyof Owner, share: Owner): boolean {
    const wanted = this.question[name];
    return wanted === undefined ? !this.by.has(name) || share[name] !== undefined : share[name] === wanted;
  }

  private timeOf(cell: Cell): Time {
    const { by, question } = this;
    const isOfShift = by.has("shift") || question.shift !== undefined;
    const day = (isOfShift ? cell.shiftDay : undefined) ?? cell.day;
    const labels = {
      day: by.has("day") || by.has("shift") ? day : question.day,
      shift: by.has("shift") ? cell.shift : question.shift,
      hour: by.has("hour") ? cell.hour : undefined,
    };
    const key = `${labels.day} ${labels.hour} ${labels.shift ?? ""}`;
    const time = this.times.get(key) ?? { labels, covered: new Map(), groups: new Map() };
    this.times.set(key, time);
    return time;
  }

  private groupOf({ groups }: Time, labels: Labels): Group {
    // Within one report, a label is in all groups or in none. So a single one that varies is key enough.
    const [only, other] = this.varying;
    const key =
      other === undefined ? ((only && labels[only]) ?? "") : JSON.stringify(this.varying.map((name) => labels[name]));
    let group = groups.get(key);
    if (group !== undefined) return group;
    if (++this.size > limits.kpiRows) {
      const fix = "Ask for a shorter time, or group by less";
      throw new MillwrightError("BAD_INPUT", `The answer would have more than ${limits.kpiRows} rows. ${fix}.`);
    }
    group = { labels, byLane: new Map() };
    groups.set(key, group);
    return group;
  }
}

function compareLabels(a: Labels, b: Labels): number {
  return groupLabels.reduce((order, name) => order || compareText(a[name] ?? "", b[name] ?? ""), 0);
}

/** `length` leaves out the time between the cells, and that of which nothing has been heard. */
function coverOf(covered: ReadonlyMap<number, number>, heard: number): { period?: Period; length: number } {
  let period: Period | undefined;
  let length = 0;
  for (const [from, to] of [...covered].sort(([a], [b]) => a - b)) {
    length += Math.max(0, Math.min(to, heard) - Math.max(from, period?.to ?? from));
    period = { from: period?.from ?? from, to: Math.max(to, period?.to ?? to) };
  }
  return { period, length };
}

function rowOf(labels: Labels, byLane: Map<string, Tally>, covered: Period | undefined, length: number): KpiRow {
  const lanes = [...byLane].sort(([a], [b]) => compareText(a, b));
  const { "min begin": from, "max end": to } = byLane.get(siteLane) ?? {};
  // An order's time is that in which its items were in the plant.
  const isOfOrder = (labels.order ?? labels.item) !== undefined && from !== undefined && to !== undefined;
  const period = isOfOrder ? { from, to } : covered;
  const total = {
    tally: tallyOfAll(lanes),
    length: isOfOrder ? Math.min(length, to - from) : length,
    isOfResource: labels.resource !== undefined,
    isOfOwner: ownerNames.some((name) => labels[name] !== undefined),
  };
  const { day = null, shift = null, hour = null, resource = null, product = null, order = null, item = null } = labels;
  const named = { day, shift, hour, resource, product, order, item };
  return {
    id: JSON.stringify(Object.values(named)),
    ...named,
    from: period ? isoTime(period.from) : null,
    to: period ? isoTime(period.to) : null,
    ...figuresOf(total),
    ...detailsOf(total, lanes),
  };
}
