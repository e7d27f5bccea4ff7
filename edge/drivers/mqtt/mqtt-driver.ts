import { unescape as decoded } from "node:querystring";
import type { DeviceCall } from "../../../agents/runtime/device.ts";
import { messageOf } from "../../../proto/errors.ts";
import { limits } from "../../../proto/limits.ts";
import type { MqttSettings, MqttWish } from "../../../proto/model/drivers/mqtt.ts";
import { type Duration, isoTime } from "../../../proto/time.ts";
import { unlessBegun } from "../broken-promise.ts";
import type { Answer, Driver, DriverContext } from "../driver.ts";
import { contentOf, ReplyReader, valueAt } from "../json/reply.ts";
import { filledJson, type Scope, scopeOf } from "../json/template.ts";
import { Bell, follow, isEnd, timeoutOf } from "../json/waiting.ts";
import { PausedTime } from "../paused-time.ts";
import { Recent } from "../recent.ts";
import { type Connection, connectionTo, type Subscriber } from "./connection.ts";
import { matches, topicOf } from "./topics.ts";

const running: Answer = { kind: "running" };

/** A machine behind an MQTT broker. A command is published once, and every reply names its call. */
export class MqttDriver implements Driver {
  readonly abort: Driver["abort"];
  readonly pause: Driver["pause"];
  readonly resume: Driver["resume"];
  private readonly paused = new PausedTime();
  /** Whether each call stood still at its latest reply. */
  private readonly standing = new Recent<boolean>();
  private readonly connection: Connection;
  private readonly subscriber: Subscriber;
  private readonly unsubscribe: () => void;
  private readonly device: string;
  /** The latest word on each call, whoever started it: after a restart, a reply may come before the question. */
  private readonly heard = new Recent<Answer>();
  /** The calls that the device has said to be running. */
  private readonly begun = new Recent<true>();
  private readonly news = new Bell();
  private readonly madeAt = performance.now();
  private isClosed = false;

  constructor(
    private readonly settings: MqttSettings,
    context: DriverContext,
  ) {
    this.connection = connectionTo(settings, context);
    this.device = `The device behind ${this.connection.host}`;
    this.subscriber = {
      filter: settings.replies.replaceAll("{call}", "+"),
      message: (topic, text) => this.hear(topic, text),
      lost: () => this.news.ringAll(),
    };
    this.unsubscribe = this.connection.subscribe(this.subscriber);
    const { cancel, pause, resume } = settings;
    if (cancel !== undefined) this.abort = (call) => this.tell(call, cancel);
    if (pause !== undefined && resume !== undefined) {
      this.pause = (call) => this.demand(call, pause, true).then(() => this.paused.begin(call));
      this.resume = (call) => {
        this.paused.end(call);
        return this.demand(call, resume, false);
      };
    }
  }

  async start(call: DeviceCall): Promise<Answer> {
    const { command, body, status } = this.settings;
    try {
      await this.reach();
      // What was said before the command left, as in a retained message, is not about this call.
      this.heard.delete(call.id);
      this.begun.delete(call.id);
      const scope = scopeOf(call, { expires: isoTime(Date.now() + limits.commandLife), traceparent: call.trace });
      this.publish(command, scope, body === undefined ? scope : filledJson(body, scope));
    } catch (error) {
      return { kind: "refusal", reason: `Nothing was sent: ${messageOf(error)}` };
    }
    const answer = await follow(
      () => this.patienceFor(call),
      (time) => this.news.wait(call.id, this.endOf(call) === undefined ? time : 0),
      async () => {
        if (this.isClosed) return { kind: "unclear", reason: "The edge is stopping." };
        // A device that has just said "running" need not be asked.
        const isFresh = this.heard.get(call.id)?.kind === "running" && this.heard.delete(call.id);
        return this.endOf(call) ?? (status === undefined || isFresh ? running : this.afterSilence(call));
      },
    );
    return this.vetted(call, status === undefined && !isEnd(answer) ? this.silence(call) : answer);
  }

  async ask(call: DeviceCall): Promise<Answer> {
    return this.vetted(call, await this.inquire(call));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.unsubscribe();
    this.news.ringAll();
  }

  /** A device that has to be asked, and has never heard of the call, may well listen on another topic. */
  private async afterSilence(call: DeviceCall): Promise<Answer> {
    const answer = await this.inquire(call);
    if (answer.kind !== "refusal" || this.begun.has(call.id)) return answer;
    return { ...answer, reason: `${answer.reason} It had not answered the command on ${this.settings.command}.` };
  }

  private vetted({ id }: DeviceCall, answer: Answer): Answer {
    return unlessBegun(answer, this.begun.has(id));
  }

  private async inquire(call: DeviceCall): Promise<Answer> {
    const { status } = this.settings;
    try {
      if (this.endOf(call) === undefined) await this.reach();
      if (status !== undefined) return await this.question(status, call);
    } catch (error) {
      return this.endOf(call) ?? { kind: "unclear", reason: `The device cannot be asked: ${messageOf(error)}` };
    }
    // Its reply may yet come. The call began before this driver was made, so that is its clock.
    const isDue = performance.now() - this.madeAt < this.patienceFor(call);
    return this.endOf(call) ?? (isDue ? { kind: "running", isPresumed: true } : this.silence(call));
  }

  private patienceFor(call: DeviceCall): Duration {
    return timeoutOf(call, this.settings) + this.paused.of(call);
  }

  /** Only the device's reply shows that it stands still, or goes on. */
  private async demand(call: DeviceCall, wish: MqttWish, isPaused: boolean): Promise<void> {
    this.standing.delete(call.id);
    await this.tell(call, wish);
    const deadline = performance.now() + limits.statusTimeout;
    while (this.standing.get(call.id) !== isPaused) {
      if (this.isClosed || this.endOf(call) !== undefined || performance.now() >= deadline)
        throw new Error(`${this.device} has not replied with the state ${isPaused ? "paused" : "running"}.`);
      await this.news.wait(call.id, deadline - performance.now());
    }
  }

  private async tell(call: DeviceCall, wish: MqttWish): Promise<void> {
    const { topic, body }: Exclude<MqttWish, string> = typeof wish === "string" ? { topic: wish } : wish;
    const scope = scopeOf(call);
    await this.reach();
    this.publish(topic, scope, body === undefined ? { call: call.id } : filledJson(body, scope));
  }

  private async reach(): Promise<void> {
    const obstacle = await this.connection.obstacleTo(this.subscriber);
    if (obstacle !== undefined) throw new Error(`the broker at ${this.connection.host} is out of reach: ${obstacle}`);
  }

  /** Throws only if nothing has left. */
  private publish(template: string, scope: Scope, content: unknown): void {
    const topic = topicOf(template, scope);
    if (topic === "") throw new Error("its topic would be empty.");
    if (matches(this.subscriber.filter, topic)) {
      throw new Error(`\`replies\` takes in ${topic}, so the edge would hear itself. Give them separate topics.`);
    }
    if (!this.connection.publish(topic, content)) throw new Error(`the connection to ${this.connection.host} broke.`);
  }

  /** Unlike a command, a question may be repeated. */
  private async question(topic: string, call: DeviceCall): Promise<Answer> {
    if (this.endOf(call) === undefined) this.heard.delete(call.id);
    const deadline = performance.now() + limits.statusTimeout;
    while (!this.heard.has(call.id) && !this.isClosed && performance.now() < deadline) {
      this.publish(topic, scopeOf(call), { call: call.id });
      await this.news.wait(call.id, limits.questionPause);
    }
    const reason = `${this.device} does not answer on ${this.settings.replies} when it is asked on ${topic}.`;
    const answer = this.heard.get(call.id) ?? { kind: "unclear", reason };
    if (!isEnd(answer)) this.heard.delete(call.id);
    return answer;
  }

  private endOf({ id }: DeviceCall): Answer | undefined {
    const answer = this.heard.get(id);
    return answer !== undefined && isEnd(answer) ? answer : undefined;
  }

  private silence({ id }: DeviceCall): Answer {
    const last = this.heard.get(id);
    const { command, replies } = this.settings;
    const reason = `${this.device} was called on ${command}, told no end on ${replies} in time, and has no status topic to ask.`;
    return { kind: "cannotSay", reason: last?.kind === "unclear" ? last.reason : reason };
  }

  private hear(topic: string, text: string): void {
    // An empty message only clears a retained one.
    if (text === "") return;
    const content = contentOf(text);
    const level = topic.split("/")[this.settings.replies.split("/").indexOf("{call}")];
    const call = level === undefined ? valueAt(content, this.settings.reply?.call ?? "/call") : decoded(level);
    if (typeof call !== "string") return;
    const earlier = this.heard.get(call);
    if (earlier !== undefined && isEnd(earlier)) return;
    const isPaused = valueAt(content, "/state") === "paused";
    const answer = isPaused ? running : this.answerIn(content, call);
    if (answer.kind === "running") this.standing.set(call, isPaused);
    this.heard.set(call, answer);
    if (answer.kind === "running") this.begun.set(call, true);
    this.news.ring(call);
  }

  private answerIn(content: unknown, call: string): Answer {
    const { reply } = this.settings;
    const reader = new ReplyReader(this.device, reply);
    const state = reply === undefined ? valueAt(content, "/state") : undefined;
    if (state === "running") return running;
    if (state === "refused") return reader.refusal(content);
    try {
      return reader.answerIn(content, call);
    } catch (error) {
      return { kind: "unclear", reason: `${this.device} replied, but ${messageOf(error)}` };
    }
  }
}
