import { limits } from "../../../proto/limits.ts";
import type { Turn } from "../../runtime/agent.ts";
import type { Call } from "./call.ts";

interface Inquiry {
  since: number;
  unanswered: number;
  /** Infinite while a question is open. */
  askAt: number;
}

/** Paces and bounds the questions about calls whose end did not arrive. After a restart, they begin anew. */
export class Inquiries {
  private readonly open = new Map<string, Inquiry>();

  begin(call: string, turn: Turn): Inquiry {
    const inquiry = this.open.get(call) ?? { since: turn.now.steady, unanswered: 0, askAt: turn.now.steady };
    this.open.set(call, inquiry);
    return inquiry;
  }

  end(call: string): void {
    this.open.delete(call);
  }

  /** Returns whether to go on asking. */
  stillRunning({ id, expected, pause }: Call, turn: Turn): boolean {
    const inquiry = this.begin(id, turn);
    if (pause === "paused")
      inquiry.since = turn.now.steady - Math.min(turn.now.steady - inquiry.since, limits.inquiredCallWait / 2);
    const waited = turn.now.steady - inquiry.since;
    inquiry.unanswered = 0;
    inquiry.askAt = turn.now.steady + Math.min(limits.inquiryPause + waited / 10, limits.longestInquiryPause);
    return waited < Math.max(limits.inquiredCallWait, 10 * expected);
  }

  /** Returns whether to go on asking. */
  unanswered({ id }: Call, turn: Turn): boolean {
    const inquiry = this.begin(id, turn);
    inquiry.askAt =
      turn.now.steady + Math.min(limits.inquiryPause * 2 ** inquiry.unanswered, limits.longestInquiryPause);
    return ++inquiry.unanswered <= limits.inquiries;
  }

  /** The calls to ask about now. */
  takeDue(turn: Turn): string[] {
    const due: string[] = [];
    for (const [call, inquiry] of this.open) {
      if (inquiry.askAt > turn.now.steady) turn.wakeIn(inquiry.askAt - turn.now.steady);
      else {
        inquiry.askAt = Infinity;
        due.push(call);
      }
    }
    return due;
  }
}
