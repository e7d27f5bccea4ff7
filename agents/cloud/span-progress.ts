import type { KnownEvent } from "../../proto/events/events.ts";
import { limits } from "../../proto/limits.ts";
import { dispatcherId } from "../../proto/messages/subjects.ts";
import type { ItemSnapshot, SpanSnapshot } from "../../proto/model/snapshot.ts";
import type { Memory, Records } from "../runtime/memory.ts";

/** Follows, for snapshots, the actions of the steps whose skills span resources. */
export class SpanProgress {
  private readonly spans: Records<SpanSnapshot>;

  constructor(memory: Memory) {
    this.spans = memory.records("snapshot/spans");
  }

  learn(event: KnownEvent): void {
    switch (event.type) {
      case "step.started": {
        const { resource, call, item, step, skill, parameters, t } = event;
        if (resource === dispatcherId)
          this.spans.set(call, { call, item, step, skill, parameters, startedAt: Date.parse(t), actions: [] });
        break;
      }
      case "step.finished":
      case "step.refused":
        if (event.resource === dispatcherId) this.spans.delete(event.call);
        break;
      case "item.finished":
        for (const { call, item } of this.spans.values()) if (item === event.item) this.spans.delete(call);
        break;
      case "call.started":
      case "call.finished":
        this.learnAction(event);
        break;
    }
  }

  has(call: string | undefined): boolean {
    return this.spans.get(call ?? "") !== undefined;
  }

  of(items: readonly ItemSnapshot[]): SpanSnapshot[] {
    return items.flatMap(({ parts }) => parts.flatMap(({ span }) => (span && this.spans.get(span.call)) ?? []));
  }

  adopt(spans: readonly SpanSnapshot[]): void {
    for (const span of spans) this.spans.set(span.call, span);
  }

  private learnAction(event: KnownEvent & { type: "call.started" | "call.finished" }): void {
    const span = this.spans.get(event.of ?? "");
    if (span === undefined) return;
    const { call, resource, skill, parameters } = event;
    const at = Date.parse(event.t);
    const known = span.actions.find((one) => one.call === call);
    const action = known ?? { call, resource, skill, parameters, startedAt: at };
    let actions = known === undefined ? [...span.actions, action] : span.actions;
    if (event.type === "call.finished") {
      const { outcome, outputs } = event;
      // A refusal has done nothing.
      const ended = outcome === undefined ? [] : { ...action, end: { at, outcome, outputs } };
      actions = actions.flatMap((one) => (one === action ? ended : one));
    }
    if (actions.length > limits.snapshotActions) this.spans.delete(span.call);
    else this.spans.set(span.call, { ...span, actions });
  }
}
