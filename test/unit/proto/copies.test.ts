import { expect, test } from "vitest";
import { copyOfMessage } from "../../../proto/messages/copies.ts";
import { anyMessage } from "../../../proto/messages/messages.ts";

const part = {
  id: "A/1/cut",
  item: "A/1",
  commands: 3,
  version: 9,
  todo: ["weld"],
  joins: ["glue"],
  absorbed: ["A/1/drill"],
  attempts: { cut: 2 },
  reworks: { "cut/defect": 1 },
  doneAt: { cut: "saw" },
  ticket: 4,
  at: "saw",
  station: "cell",
  move: { id: "e-1", stage: "handOver", since: 5 },
  call: { id: "e-2", locks: ["power"], since: 6 },
  demand: { parameters: { depth: 3 } },
  outputs: { cut: { lengths: [1, 2] } },
  hold: { reason: "look", at: "saw", stepDone: true },
};
const step = { product: "d", step: "weld", skill: "Weld", options: { colour: "red" }, attempt: 1 };

const objectsIn = (data) =>
  typeof data === "object" && data !== null ? [data, ...Object.values(data).flatMap(objectsIn)] : [];

test.each([
  { type: "put", part },
  { type: "handOver", id: "e-1", epoch: "f", part },
  { type: "call", id: "e-2", parts: [part], ...step, parameters: { depth: 3 }, action: { span: "s", locks: ["air"] } },
  { type: "ended", id: "e-2", item: "A/1", result: { kind: "outcome", outcome: "ok", outputs: { lengths: [1] } } },
  { type: "ended", id: "e-2", result: { kind: "fault", reason: "it broke" } },
  { type: "seen", part },
])("the copy of a message ($type) says the same, and shares no record with it", (written) => {
  const message = anyMessage.parse(written);
  const copy = copyOfMessage(message);
  expect(copy).toEqual(written);
  expect(objectsIn(copy).filter((object) => objectsIn(message).includes(object))).toEqual([]);
});
