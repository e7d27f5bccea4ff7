import { unescape as decoded } from "node:querystring";
import type { Action, Device, Report } from "../../agents/runtime/device.ts";
import { conceal } from "../../infra/telemetry/secrets.ts";
import { limits } from "../../proto/limits.ts";
import { exchange, type HttpResult } from "./http/exchange.ts";
import { asReason } from "./record-words.ts";

/** The dispatcher's device. It posts each notice once, and the dispatcher decides whether to try again. */
export class Webhook implements Device {
  private readonly url: URL;

  constructor(address: string) {
    this.url = new URL(address);
    concealPasswordIn(address);
  }

  perform(action: Action, report: (report: Report) => void): void {
    if (action.kind !== "notify") return;
    void exchange({ url: this.url, body: action.notice, timeout: limits.webhookTimeout }).then((result) =>
      report({ kind: "notified", id: action.id, error: this.errorOf(result) }),
    );
  }

  private errorOf(result: HttpResult): string | undefined {
    const webhook = `The webhook at ${this.url.host}`;
    if (result.kind !== "answered") return asReason(`${webhook} failed: ${result.why}`);
    return result.status >= 200 && result.status < 300 ? undefined : `${webhook} answered ${result.status}.`;
  }
}

function concealPasswordIn(address: string): void {
  const { username, password } = new URL(address);
  if (password === "") return;
  const secret = decoded(password);
  conceal(secret);
  conceal(`${decoded(username)}:${secret}`);
}
