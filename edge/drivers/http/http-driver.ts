import type { DeviceCall } from "../../../agents/runtime/device.ts";
import { blanked } from "../../../infra/telemetry/secrets.ts";
import { messageOf } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { HttpSettings, HttpWish } from "../../../proto/model/drivers/http.ts";
import type { Template } from "../../../proto/model/drivers/template.ts";
import type { Duration } from "../../../proto/time.ts";
import { unlessBegun } from "../broken-promise.ts";
import type { Answer, Driver, DriverContext } from "../driver.ts";
import { contentOf, ReplyReader, signalIn, valueAt } from "../json/reply.ts";
import { scopeOf } from "../json/template.ts";
import { follow, isEnd, timeoutOf } from "../json/waiting.ts";
import { PausedTime } from "../paused-time.ts";
import { CallNotes, type Note } from "./call-notes.ts";
import { CallbackPort } from "./callback-port.ts";
import { exchange, type HttpRequest, type HttpResult } from "./exchange.ts";
import { deviceAt, Requests } from "./request.ts";

const advice: Record<number, string> = {
  401: "Check `auth` and `headers`.",
  403: "Check `auth` and `headers`.",
  404: "Check the path.",
  405: "Check `method`.",
};

/** A machine behind HTTP. A call is sent once. Its end comes in the reply, by a callback, or on asking. */
export class HttpDriver implements Driver {
  readonly abort: Driver["abort"];
  readonly pause: Driver["pause"];
  readonly resume: Driver["resume"];
  private readonly paused = new PausedTime();
  private readonly requests: Requests;
  private readonly notes: CallNotes;
  private readonly port: CallbackPort | undefined;
  /** Of open calls. They are also on disk, unless they hold a secret. */
  private readonly locations = new Map<string, string>();
  private readonly madeAt = performance.now();
  private isClosed = false;

  constructor(
    private readonly settings: HttpSettings,
    private readonly context: DriverContext,
  ) {
    this.requests = new Requests(settings, context);
    this.notes = context.share("http notes", () => new CallNotes(context.folder));
    const { url, body, headers } = settings;
    const { cancel, pause, resume } = settings;
    if (cancel !== undefined) this.abort = async (call) => void (await this.tell(call, cancel));
    if (pause !== undefined && resume !== undefined) {
      this.pause = (call) => this.demand(call, pause).then(() => this.paused.begin(call));
      this.resume = (call) => {
        this.paused.end(call);
        return this.demand(call, resume);
      };
    }
    const callback = settings.callback ?? (JSON.stringify([url, body, headers]).includes("{callback}") && {});
    if (callback) {
      const key = `http callbacks ${callback.host ?? ""} ${callback.port ?? ""}`;
      this.port = context.share(key, () => new CallbackPort(callback, this.notes, context));
    }
  }

  async start(call: DeviceCall): Promise<Answer> {
    let request: HttpRequest;
    try {
      request = await this.prepare(call);
    } catch (error) {
      return { kind: "refusal", reason: `Nothing was sent: ${messageOf(error)}` };
    }
    const result = await exchange(request);
    const answer = this.calledBack(call) ?? this.startAnswerOf(call, result);
    if (answer.kind !== "running" || result.kind !== "answered") return this.told(call, answer);

    const location = this.noteAcceptance(call, result.location);
    const canAsk = this.settings.status !== undefined || location !== undefined;
    const end = this.port === undefined ? answer : await this.awaitCallback(call, canAsk);
    if (canAsk || isEnd(end)) return this.told(call, end);
    if (this.settings.proof !== undefined) return { kind: "unclear", reason: this.unproven };
    const lack = this.port === undefined ? "there is no way to learn its end" : "did not call back in time";
    return { kind: "cannotSay", reason: `${deviceAt(this.settings.url)} accepted the call, but ${lack}.` };
  }

  async ask(call: DeviceCall): Promise<Answer> {
    const answer =
      this.calledBack(call) ?? (await this.poll(call)) ?? (await this.prove(call)) ?? (await this.outlook(call));
    if (answer.kind === "running" && !this.noteOf(call)?.isAccepted) this.noteAcceptance(call, undefined);
    return this.told(call, answer);
  }

  async close(): Promise<void> {
    this.isClosed = true;
  }

  private async demand(call: DeviceCall, wish: HttpWish): Promise<void> {
    if ((await this.tell(call, wish)) === 202) throw new Error(`${deviceAt(this.settings.url)} is on its way there.`);
  }

  private patienceFor(call: DeviceCall): Duration {
    return timeoutOf(call, this.settings) + this.paused.of(call);
  }

  /** Gives the status of a success. */
  private async tell(call: DeviceCall, wish: HttpWish): Promise<number> {
    const { url, method = "POST", body }: Exclude<HttpWish, string> = typeof wish === "string" ? { url: wish } : wish;
    const usualBody = method === "GET" || method === "DELETE" ? undefined : { call: call.id };
    const result = await exchange({ ...this.requestAbout(call, url, body, usualBody), method });
    if (result.kind !== "answered") throw new Error(`${deviceAt(url)} gave no usable answer: ${result.why}`);
    if (result.status >= 300) throw new Error(`${deviceAt(url)} answered ${result.status}.`);
    return result.status;
  }

  private async prepare(call: DeviceCall): Promise<HttpRequest> {
    const { url, method = "POST", body, reply } = this.settings;
    const address = await this.callbackOf(call);
    const scope = scopeOf(call, { callback: address });
    const request = this.requests.to(url, scope, body, method === "GET" ? undefined : scope);
    const callback = address === undefined ? undefined : { address, device: deviceAt(url), reply };
    // A caller may use an id again that a lost journal has forgotten, so an earlier note is replaced.
    if (callback ?? this.noteOf(call)) this.notes.write(this.tokenOf(call), { call: call.id, callback });
    return {
      ...request,
      method,
      timeout: timeoutOf(call, this.settings),
      extension: () => this.paused.of(call),
      trace: call.trace,
    };
  }

  private requestAbout(call: DeviceCall, url: string, body?: Template, usualBody?: object): HttpRequest {
    const scope = scopeOf(call, { callback: this.port && this.noteOf(call)?.callback?.address });
    return { ...this.requests.to(url, scope, body, usualBody), timeout: limits.statusTimeout, trace: call.trace };
  }

  private startAnswerOf(call: DeviceCall, result: HttpResult): Answer {
    const { url, reply, acceptedOn = [202], refusedOn = [409], status } = this.settings;
    if (result.kind === "unsent") {
      return { kind: "refusal", reason: `${deviceAt(url)} took no connection: ${result.why}` };
    }
    if (result.kind === "answered" && acceptedOn.includes(result.status)) return { kind: "running" };
    if (result.kind === "answered" && refusedOn.includes(result.status)) {
      return new ReplyReader(deviceAt(url), reply).refusal(contentOf(result.text));
    }
    const answer = this.answerOf(call, url, result);
    const isLast = answer.kind === "unclear" && (status ?? this.settings.proof ?? this.port) === undefined;
    return isLast ? { ...answer, kind: "cannotSay" } : answer;
  }

  private answerOf(call: DeviceCall, url: string, result: HttpResult): Answer {
    const device = deviceAt(url);
    if (result.kind !== "answered")
      return { kind: "unclear", reason: `${device} gave no usable answer: ${result.why}` };
    const { reply } = this.settings;
    const [reader, content] = [new ReplyReader(device, reply), contentOf(result.text)];
    const isSuccess = result.status === 200 || (reply !== undefined && [201, 204].includes(result.status));
    if (!isSuccess) {
      const said = reader.sentence(
        `answered ${result.status}${url === this.settings.url ? "" : " at `status`"}`,
        content,
      );
      return { kind: "unclear", reason: `${said} ${advice[result.status] ?? ""}`.trim() };
    }
    try {
      return reader.answerIn(content, call.id);
    } catch (error) {
      return { kind: "unclear", reason: `${device} answered ${result.status}, but ${messageOf(error)}` };
    }
  }

  /** Returns the path to poll. One on another origin is ignored, since the credentials would go there. */
  private noteAcceptance(call: DeviceCall, header: string | undefined): string | undefined {
    const base = new URL(this.settings.url);
    const named = header !== undefined && URL.canParse(header, base.href) ? new URL(header, base) : undefined;
    const isUsed = named?.origin === base.origin && this.settings.status === undefined;
    const path = isUsed ? named.pathname + named.search : undefined;
    if (path !== undefined) this.locations.set(call.id, path);
    const location = path !== undefined && blanked(path) === path ? path : undefined;
    try {
      this.notes.write(this.tokenOf(call), { ...this.noteOf(call), call: call.id, isAccepted: true, location });
    } catch (error) {
      this.context.log.warn({ call: call.id, cause: messageOf(error) }, "A crash would leave this call in doubt.");
    }
    return path;
  }

  private awaitCallback(call: DeviceCall, canAsk: boolean): Promise<Answer> {
    return follow(
      () => this.patienceFor(call),
      (time) => this.notes.bell.wait(this.tokenOf(call), this.calledBack(call) === undefined ? time : 0),
      async () => {
        if (this.isClosed) return { kind: "unclear", reason: "The edge is stopping." };
        return canAsk ? this.ask(call) : (this.calledBack(call) ?? { kind: "running" });
      },
    );
  }

  /** Asks the device, if there is an address to ask at. */
  private async poll(call: DeviceCall): Promise<Answer | undefined> {
    const { status, url } = this.settings;
    const location = status === undefined ? (this.locations.get(call.id) ?? this.noteOf(call)?.location) : undefined;
    if (status === undefined && location === undefined) return undefined;
    const request = this.requestAbout(call, status ?? url);
    const result = await exchange({ ...request, path: location ?? request.path });
    if (result.kind === "answered" && result.status === 202) return { kind: "running" };
    // Any web server says 404. Only one that names the call, at the address that the plant vouches for, is the promise.
    const isDenied = result.kind === "answered" && result.status === 404 && namesCall(result.text, call);
    if (isDenied && status !== undefined)
      return { kind: "refusal", reason: `${deviceAt(status)} never began the call.` };
    return this.answerOf(call, status ?? url, result);
  }

  /** A reading can show that a call has ended, but never that it did not begin. */
  private async prove(call: DeviceCall): Promise<Answer | undefined> {
    if (this.settings.proof === undefined) return undefined;
    const { url, method = "GET", body, value: pointer, is, isNot } = this.settings.proof;
    const result = await exchange({ ...this.requestAbout(call, url, body), method });
    const read = result.kind === "answered" && result.status === 200 ? signalIn(result.text, pointer) : undefined;
    // As text, since devices write -1 and "-1" alike.
    const isProven = read !== undefined && (String(read) === String(is ?? isNot)) === (is !== undefined);
    if (isProven) return { kind: "outcome", outcome: "ok", outputs: {} };
    const outlook = await this.outlook(call);
    return outlook.kind === "running" ? outlook : { kind: "unclear", reason: this.unproven };
  }

  private get unproven(): string {
    return `${deviceAt(this.settings.url)} has not told of the call's end, and \`proof\` does not show it.`;
  }

  /** With nobody to ask, a callback is the last hope. The call began before this driver was made, so that is its clock. */
  private async outlook(call: DeviceCall): Promise<Answer> {
    const { callback, isAccepted } = this.noteOf(call) ?? {};
    const lost = "The device's answer was lost, and it has no status address to ask.";
    if (callback === undefined) return { kind: "cannotSay", reason: lost };
    if (callback.address !== (await this.callbackOf(call))) {
      return { kind: "cannotSay", reason: "The edge no longer listens where the device will call back." };
    }
    if (!isAccepted) return { kind: "unclear", reason: lost };
    if (performance.now() - this.madeAt < this.patienceFor(call)) return { kind: "running", isPresumed: true };
    return { kind: "cannotSay", reason: `${callback.device} did not call back, or did so while the edge was down.` };
  }

  private told(call: DeviceCall, answer: Answer): Answer {
    if (!isEnd(answer)) return answer;
    this.locations.delete(call.id);
    const note = this.noteOf(call);
    if (note !== undefined) this.notes.retire(this.tokenOf(call));
    return unlessBegun(answer, note?.isAccepted ?? false);
  }

  private async callbackOf(call: DeviceCall): Promise<string | undefined> {
    const origin = await this.port?.origin();
    return origin && `${(this.settings.callback?.url ?? origin).replace(/\/$/, "")}/callbacks/${this.tokenOf(call)}`;
  }

  private calledBack(call: DeviceCall): Answer | undefined {
    return this.port && this.noteOf(call)?.end;
  }

  private noteOf(call: DeviceCall): Note | undefined {
    return this.notes.read(this.tokenOf(call));
  }

  private tokenOf({ id }: DeviceCall): string {
    return this.notes.tokenOf(this.context.resource, id);
  }
}

function namesCall(text: string, { id }: DeviceCall): boolean {
  return valueAt(contentOf(text), "/call") === id;
}
