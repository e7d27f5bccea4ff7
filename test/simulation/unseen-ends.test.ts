import { describe, expect, test } from "vitest";
import { EditedSite } from "../support/edited-site.ts";
import { chain, order, plantOf, station, store } from "../support/line.ts";

// Gluing runs from 1 s to 101 s, and the press must follow within 40 s.

const composite = { name: "glue", do: [{ call: "spread" }] };
const gluers = {
  "a call": [station("gluer", { glue: 100 })],
  "a composite call": [{ ...station("gluer", {}), skills: [...station("gluer", { spread: 100 }).skills, composite] }],
};

describe.for(Object.entries(gluers))("%s before a greatest wait", ([, stations]) => {
  /** Why the item is held after the outage, or else its result. */
  function fateAfter(from: number, to: number, fail: (site: EditedSite) => void, mend: (site: EditedSite) => void) {
    const box = chain("glue", ["press", { wait: { max: "40s" } }]);
    const site = new EditedSite(plantOf([store(2), ...stations, station("press", { press: 10 })], { box }));
    site.ask("dispatcher", "submit", { order: order("A", "box") });
    fail(site.run(from - 1));
    mend(site.run(to - from));
    site.run(200);
    return site.all("item.held")[0]?.reason ?? site.all("item.finished")[0]?.result;
  }
  const down = (id: string, from: number, to: number) =>
    fateAfter(
      from,
      to,
      (site) => site.kill(id),
      (site) => site.start(id),
    );
  const unseen = "it may be too late to start press within 40s of glue, whose end was not seen";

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
    const stuck = (from: number, to: number) =>
      fateAfter(
        from,
        to,
        (site) => {
          site.diskFull.add("gluer");
          site.input("gluer", { kind: "storage", state: { level: "low", message: "little room" } });
        },
        (site) => site.diskFull.delete("gluer"),
      );
    expect(stuck(90, 150)).toBe(unseen);
    expect(stuck(90, 110)).toBe("good");
    expect(stuck(10, 80)).toBe("good");
  });
});
