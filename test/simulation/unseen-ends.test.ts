import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { SimulatedDevice } from "../../agents/simulation/simulated-device.ts";
import { EditedSite } from "../support/edited-site.ts";
import { chain, order, plantOf, station, store } from "../support/line.ts";

// Gluing runs from 1 s to 101 s, and the press must follow within 40 s.

const composite = { name: "glue", do: [{ call: "spread" }] };
const gluers = {
  "a call": [station("gluer", { glue: 100 })],
  "a composite call": [{ ...station("gluer", {}), skills: [...station("gluer", { spread: 100 }).skills, composite] }],
};

const unseen = "it may be too late to start press within 40s of glue, whose end was not seen";

function gluingAt(stations: object[]): EditedSite {
  const box = chain("glue", ["press", { wait: { max: "40s" } }]);
  const site = new EditedSite(plantOf([store(2), ...stations, station("press", { press: 10 })], { box }));
  site.ask("dispatcher", "submit", { order: order("A", "box") });
  return site;
}

/** Why the item is held, or else its result. */
function fateAt(site: EditedSite): string {
  site.run(200);
  return site.all("item.held")[0]?.reason ?? site.all("item.finished")[0]?.result;
}

function fillDisk(site: EditedSite): void {
  site.diskFull.add("gluer");
  site.input("gluer", { kind: "storage", state: { level: "low", message: `little room at ${site.time.elapsed}` } });
}

describe.for(Object.entries(gluers))("%s before a greatest wait", ([, stations]) => {
  function fateAfter(from: number, to: number, fail: (site: EditedSite) => void, mend: (site: EditedSite) => void) {
    const site = gluingAt(stations);
    fail(site.run(from - 1));
    mend(site.run(to - from));
    return fateAt(site);
  }
  const down = (id: string, from: number, to: number) =>
    fateAfter(
      from,
      to,
      (site) => site.kill(id),
      (site) => site.start(id),
    );

  test("is held if it ended while its edge was down", () => {
    expect(down("gluer", 90, 150)).toBe(unseen);
  });

  test("goes on if it was seen to run after the restart", () => {
    expect(down("gluer", 10, 80)).toBe("good");
  });

  test("is timed by its station while the dispatcher is down", () => {
    expect(down("dispatcher", 90, 120)).toBe("good");
    expect(down("dispatcher", 90, 150)).toBe("press could not start within 40s of glue");
  });

  test("counts from when its edge came to a stand behind a full disk", () => {
    const stuck = (from: number, to: number) => fateAfter(from, to, fillDisk, (site) => site.diskFull.delete("gluer"));
    expect(stuck(90, 150)).toBe(unseen);
    expect(stuck(90, 110)).toBe("good");
    expect(stuck(10, 80)).toBe("good");
  });
});

/** The gluer only says, when asked, whether its 100 s are over. An answer takes a second. */
function pollGluer(running: object = {}): void {
  const { perform } = SimulatedDevice.prototype;
  const spy = vi.spyOn(SimulatedDevice.prototype, "perform").mockImplementation(function (action, report) {
    if (this.resource.id !== "gluer" || !("call" in action)) return perform.call(this, action, report);
    const { clock } = this.options;
    const ended = { kind: "ended", result: { kind: "outcome", outcome: "ok", outputs: {} } };
    const answer = clock.now().wall > 101_000 ? ended : { kind: "running", ...running };
    clock.after(1000, () => report({ ...answer, call: action.call.id }));
  });
  onTestFinished(() => spy.mockRestore());
}

test("a polled call counts from its last answer, unless that was only presumed", () => {
  pollGluer();
  expect(fateAt(gluingAt(gluers["a call"]))).toBe("good");
  vi.mocked(SimulatedDevice.prototype.perform).mockRestore();
  pollGluer({ isPresumed: true });
  expect(fateAt(gluingAt(gluers["a call"]))).toBe(unseen);
});

test("an answer that lay unread does not show that the call still ran", () => {
  pollGluer();
  const site = gluingAt(gluers["a call"]).run(90);
  const { mock } = vi.mocked(SimulatedDevice.prototype.perform);
  for (const asked = mock.calls.length; mock.calls.length === asked; ) site.run(0.1);
  fillDisk(site);
  site.run(200).diskFull.clear();
  expect(fateAt(site)).toBe(unseen);
});

test("a composite call that ends with a wait is seen to end, whatever came before", () => {
  const resting = { name: "glue", do: [{ call: "spread" }, { wait: "90s" }] };
  const site = gluingAt([{ ...station("gluer", {}), skills: [...station("gluer", { spread: 10 }).skills, resting] }]);
  site.run(5).kill("gluer");
  site.run(20).start("gluer");
  expect(fateAt(site)).toBe("good");
});

test("short stalls do not add up", () => {
  const site = gluingAt(gluers["a call"]);
  while (site.time.elapsed < 110_000) {
    fillDisk(site);
    site.run(0.3).diskFull.clear();
    site.run(1.2);
  }
  expect(fateAt(site)).toBe("good");
});

test("a batch whose cell restarts in its last phase is seen to end", () => {
  const tea = parse(readFileSync("docs/tank-cells.md", "utf8").split("```yaml")[1].split("```")[0]);
  const [brew] = tea.products[0].steps;
  const cup = [brew, { id: "fill", skill: "fill", after: [brew.id], wait: { max: "5s" } }];
  const brewing = () => {
    const site = new EditedSite(plantOf([...tea.resources, station("filler", { fill: 5 })], { cup }));
    site.ask("dispatcher", "submit", { order: order("A", "cup") });
    return site;
  };
  const end = Date.parse(brewing().run(400).all("step.finished")[0].t) / 1000;
  const site = brewing().run(end - 10);
  site.start("kitchen");
  expect(fateAt(site)).toBe("good");
});
