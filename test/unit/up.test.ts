import { dirname, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { DataFolder } from "../../cli/up/data-folder.ts";
import { HandMoves } from "../../cli/up/hand-moves.ts";
import { readInputs } from "../../cli/up/inputs.ts";
import { limits } from "../../proto/limits.ts";
import { plant, withoutDrivers } from "../../proto/model/plant.ts";
import { writeFiles } from "../support/files.ts";

const driver = { type: "http", url: "http://127.0.0.1:1/cut" };
const realLine = (...saws: string[]) =>
  plant.parse({
    format: 1,
    name: "line",
    transport: "manual",
    resources: [
      { id: "store", kind: "store", slots: 1 },
      ...saws.map((id) => ({ id, kind: "workstation", skills: [{ name: "Cut", duration: "1s", driver }] })),
    ],
  });

describe("a data folder", () => {
  const real = realLine("saw");
  const simulated = withoutDrivers(real);
  const holding = (kept) => {
    const folder = new DataFolder(dirname(writeFiles({ empty: "" })));
    onTestFinished(() => folder.release());
    folder.keep(kept, false);
    return folder;
  };

  test.each([
    ["simulated to real", simulated, real],
    ["real to simulated", real, simulated],
    ["simulated to real under another name", withoutDrivers(realLine("mock")), real],
  ])("goes from %s only straight after a run that left no order open", (_name, kept, given) => {
    const folder = holding(kept);
    const apply = () => folder.changesTo(given, true);
    expect(apply).toThrow("cannot switch between simulated and real: Cut of saw.");
    folder.noteIdle();
    expect(apply()).not.toEqual([]);
    folder.keep(kept, false);
    expect(apply).toThrow("may hold open orders");
  });

  test("takes a new machine at any time, and warns of the parts in one that goes", () => {
    expect(holding(real).changesTo(realLine("new"), true)).toEqual([
      "- resources.saw",
      "+ resources.new",
      expect.stringContaining("millwright settle done|redo|scrap --resource saw"),
    ]);
  });

  test("is by default another one where drivers are ignored", async () => {
    const folderOf = async (given, simulate) =>
      (await readInputs(writeFiles({ "plant.json": JSON.stringify(given) }), { policy: "tables", port: 0, simulate }))
        .data;
    expect([await folderOf(real, false), await folderOf(real, true), await folderOf(simulated, true)]).toEqual(
      ["line", "line-simulated", "line"].map((name) => join(".millwright", name)),
    );
  });
});

test("a move by hand is told once, and is overdue when nothing else has gone on for long", () => {
  const told: string[] = [];
  const moves = new HandMoves({ notice: (text) => told.push(text) });
  const item = (part) => ({ waitingFor: "something", parts: [{ at: "store", movingTo: null, call: null, ...part }] });
  const waiting = item({ id: "PO 1/1/cut", movingTo: "saw" });
  const look = (waits, other) => moves.look([waiting, item({ id: "B/1/cut", ...other })], waits * limits.carrierWait);
  const move = "A person must carry PO 1/1/cut from store to saw (millwright item carried 'PO 1/1/cut')";
  expect([look(0, { call: "c" }), look(2, { call: "c" }), look(3, {}), look(3.9, {})].flat()).toEqual([]);
  expect(look(4, {})).toEqual([move]);
  expect(told).toEqual([move]);
});
