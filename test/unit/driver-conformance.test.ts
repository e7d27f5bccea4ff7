import { describe, expect, it } from "vitest";
import { checks } from "../../edge/drivers/conformance/checks.ts";
import { conform } from "../../edge/drivers/conformance/suite.ts";
import type { Answer, Driver, DriverContext } from "../../edge/drivers/driver.ts";
import * as http from "../../edge/drivers/http/index.ts";
import * as mqtt from "../../edge/drivers/mqtt/index.ts";
import type { HttpSettings } from "../../proto/model/drivers/http.ts";
import { expectConformance } from "../support/drivers.ts";
import { HttpDevice, type HttpDeviceOptions } from "../support/http-device.ts";
import { MqttDevice } from "../support/mqtt-device.ts";

const httpRig = (options: HttpDeviceOptions) => async () => {
  const device = await HttpDevice.start({ ...options, duration: Infinity });
  return device.rig({ ...device.driver, ...device.pausing }, device.signal);
};

describe.concurrent("the conformance suite passes", () => {
  it.each<[string, HttpDeviceOptions, number]>([
    ["that cannot be asked", {}, 2],
    ["with a status", { status: true }, 0],
    ["that answers 202 and has a status", { status: true, later: "status" }, 0],
    ["that answers 202 with a Location", { later: "location" }, 2],
    ["that calls back", { later: "callback" }, 2],
    ["that calls back and has a status", { status: true, later: "callback" }, 0],
  ])("http, on a device %s", async (_what, options, skipped) => {
    expectConformance(await conform(http, httpRig(options)), skipped);
  });

  it.each([
    ["with a status, over MQTT 5", true, {}, 0],
    ["that cannot be asked, over MQTT 3.1.1", false, { version: "3.1.1", timeout: "3s" } as const, 2],
  ])("mqtt, on a device %s", async (_what, status, more, skipped) => {
    const rig = async () => {
      const device = await MqttDevice.start({ status, duration: Infinity });
      return device.rig({ ...device.driver, ...more }, device.signal);
    };
    // Side by side, since most of their time is waiting.
    const verdicts = await Promise.all(checks.map(({ name }) => conform(mqtt, rig, { only: name })));
    expectConformance(verdicts.flat(), skipped);
  });
});

describe.concurrent("the conformance suite fails a driver that", () => {
  const refusal: Answer = { kind: "refusal", reason: "No." };
  const swapping = (kind: Answer["kind"], other: Answer) => (answer: Answer) => (answer.kind === kind ? other : answer);
  const isRefusal = ({ kind }: Answer) => kind === "refusal";

  it.each<[string, string, RegExp, (sound: Driver) => Partial<Driver>]>([
    [
      "sends again when the connection breaks",
      "restart of the device",
      /executions should be 1, not 2/,
      (sound) => ({
        async start(call) {
          let answer = await sound.start(call);
          if (answer.kind !== "unclear") return answer;
          // Until the device is back and has begun anew.
          do answer = await Promise.race([sound.start(call), later({ kind: "running" })]);
          while (isRefusal(answer));
          return sound.ask(call);
        },
      }),
    ],
    [
      "queues what it has refused",
      "is not begun when it is back",
      /executions should be/,
      (sound) => {
        const queue: Parameters<Driver["start"]>[0][] = [];
        return {
          async start(call) {
            for (const queued of queue.splice(0)) void sound.start(queued);
            const answer = await sound.start(call);
            if (isRefusal(answer)) queue.push(call);
            return answer;
          },
        };
      },
    ],
    [
      "takes silence for a refusal",
      "is not taken to have refused",
      /A running call was said to be .*refusal/,
      (sound) => ({ ask: (call) => sound.ask(call).then(swapping("unclear", refusal)) }),
    ],
    [
      "denies a call without telling the device",
      "arrives late",
      /Waited .* in vain/,
      () => ({ ask: async () => refusal }),
    ],
    [
      "guesses that all went well",
      "finds the end that it missed",
      /should end in the outcome defect/,
      () => ({ ask: async () => ({ kind: "outcome", outcome: "ok", outputs: {} }) }),
    ],
    [
      "takes a fault for a refusal",
      "a fault",
      /should be "fault", not "refusal"/,
      (sound) => ({ start: (call) => sound.start(call).then(swapping("fault", refusal)) }),
    ],
    [
      "spoils text",
      "odd text",
      /The device's label should be/,
      (sound) => ({ start: (call) => sound.start({ ...call, parameters: { ...call.parameters, label: "?" } }) }),
    ],
    [
      "only says that it pauses",
      "a paused call",
      /stands still should be true/,
      () => ({ pause: async () => {}, resume: async () => {} }),
    ],
    ["ignores an abort", "an abort", /Waited .* in vain/, () => ({ abort: async () => {} })],
  ])("%s", async (_flaw, only, complaint, spoil) => {
    const createDriver = (settings: HttpSettings, context: DriverContext): Driver => {
      const sound = http.createDriver(settings, context);
      return { start: (call) => sound.start(call), ask: (call) => sound.ask(call), ...spoil(sound) };
    };
    // Only a flaw that shows as silence needs a short patience, which a busy machine could exhaust.
    const patience = complaint.source.startsWith("Waited") ? 1500 : undefined;
    const verdicts = await conform({ ...http, createDriver }, httpRig({ status: true }), { only, patience });
    expect(verdicts).toEqual([
      { check: expect.any(String), result: "failed", reason: expect.stringMatching(complaint) },
    ]);
  });
});

function later(answer: Answer): Promise<Answer> {
  return new Promise((resolve) => setTimeout(resolve, 500, answer));
}
