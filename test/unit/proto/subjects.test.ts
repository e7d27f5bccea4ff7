import fc from "fast-check";
import { expect, test } from "vitest";
import { parseFrameSubject, subjects, tokenOf } from "../../../proto/messages/subjects.ts";

test("plain ids stand in a subject as they are", () => {
  expect(subjects.request("main", "saw-1", "call")).toBe("millwright.main.saw-1.call");
  expect(subjects.frame("main", "saw-1", "cloud")).toBe("millwright.main.saw-1.to.cloud");
});

test("any id is one token with no wildcard, and comes back whole", () => {
  const id = fc.oneof(fc.string({ unit: "grapheme", minLength: 1 }), fc.constantFrom("a.b", "*", ">", "a b", "%2E"));
  fc.assert(
    fc.property(id, id, (site, from) => {
      expect(tokenOf(site)).toMatch(/^[^\s.*>]+$/);
      expect(parseFrameSubject(subjects.frame(site, from, "cloud"))).toEqual({ site, from });
    }),
  );
});
