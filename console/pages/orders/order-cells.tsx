import type { ReactNode } from "react";
import { graphql } from "../../api/graphql.ts";
import { useLive } from "../../api/live.ts";
import { To } from "../../frame/address.tsx";
import { useSite } from "../../frame/site.tsx";
import { Badge, StateBadge } from "../../ui/badge.tsx";
import { Empty, Note } from "../../ui/states.tsx";
import { duration, formatTime, Time } from "../../ui/time.tsx";
import "./orders.css";

/** A forecast lays out every open order, so it is asked for apart from the rest, and less often. */
export const forecastPause = 2000;

export function isOpen(state: string): boolean {
  return !["DONE", "CANCELLED", "CONFLICT"].includes(state);
}

export function counted(count: number, thing?: string): string {
  const number = count.toLocaleString("en-GB");
  return thing === undefined ? number : `${number} ${thing}${count === 1 ? "" : "s"}`;
}

/** An object of the API's JSON, as "colour: red, width: 60". */
export function pairsOf(json: unknown): string {
  const text = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));
  return Object.entries(json ?? {})
    .map(([name, value]) => `${name}: ${text(value)}`)
    .join(", ");
}

/** The API's own words for the first two would mislead: nothing of such an order has started. */
const waitingStates = new Map([
  ["ACCEPTED", "Not yet at the site"],
  ["RELEASED", "Waiting"],
]);

export function OrderState({ state, held }: { state: string; held: boolean }): ReactNode {
  if (held) return <StateBadge state="HELD" />;
  const words = waitingStates.get(state);
  return words === undefined ? <StateBadge state={state} /> : <Badge>{words}</Badge>;
}

interface Counts {
  itemCount: number;
  good: number;
  scrapped: number;
  cancelled: number;
  quantity: number;
}

export function Progress({ itemCount, quantity, good, scrapped, cancelled }: Counts): ReactNode {
  return (
    <span className="progress">
      <span className="progress-bar" aria-hidden="true">
        {Object.entries({ good, scrapped, cancelled }).map(([kind, count]) => (
          <span key={kind} className={kind} style={{ width: `${(100 * count) / Math.max(1, itemCount)}%` }} />
        ))}
      </span>
      <span>
        {counted(good)} of {counted(quantity)} good
        {scrapped > 0 && `, ${counted(scrapped)} scrapped`}
        {cancelled > 0 && `, ${counted(cancelled)} cancelled`}
      </span>
    </span>
  );
}

/** `finish` is undefined until the forecast has come. */
export function ExpectedFinish({ finish, due }: { finish: string | null | undefined; due: string | null }): ReactNode {
  if (finish === undefined) return <span className="muted">…</span>;
  if (finish === null) return <span className="muted">Unknown while held, or if it cannot be made</span>;
  const late = due === null ? 0 : (Date.parse(finish) - Date.parse(due)) / 1000;
  return (
    <span className="row">
      <Time at={finish} />
      {late >= 1 && <Badge tone="warning">{duration(Math.round(late))} late</Badge>}
    </span>
  );
}

const Clocks = graphql(`
  query Clocks {
    sites { id clock { now haste } }
  }
`);

/** Without it, a simulated plant's due and expected times would seem wrong. */
export function OwnClockNote(): ReactNode {
  const { id } = useSite();
  const { data } = useLive(Clocks, {}, { every: forecastPause });
  const clock = data?.sites.find((site) => site.id === id)?.clock;
  return (
    clock && (
      <Note>
        This simulated plant keeps its own time{clock.haste !== 1 && `, ${clock.haste} times as fast as yours`}. Due and
        expected times are on its clock, which shows <Time at={clock.now} />.
      </Note>
    )
  );
}

export function Missing({ what }: { what: "order" | "item" }): ReactNode {
  const { id, role } = useSite();
  return (
    <Empty title={`The site ${id} has no such ${what}`}>
      {role === "SITE" && "A site forgets finished work after two weeks, and the cloud’s console still has it. "}
      Check the id, or <To page="/orders">search the orders</To>.
    </Empty>
  );
}

/** The dispatcher's reasons give times in UTC. */
export function Reason({ text }: { text: string }): ReactNode {
  const { timeZone } = useSite();
  return text.replace(/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z/g, (time) =>
    Number.isNaN(Date.parse(time)) ? time : formatTime(time, timeZone, "full"),
  );
}

export function Variant({ product, options }: { product?: string | null; options?: unknown }): ReactNode {
  return (
    <>
      {product}
      <div className="muted variant">{pairsOf(options)}</div>
    </>
  );
}
