import { expect, test } from "vitest";
import { Saves } from "../../agents/edge/dispatcher/saves.ts";
import { limits } from "../../proto/limits.ts";

const [a, b] = [{ id: "A/1" }, { id: "B/1" }];

test("each follower hears of every save since it last asked, also of an item that it has just heard of", () => {
  const saves = new Saves();
  const [eager, slow] = [saves.follow(), saves.follow()];
  expect([eager(), slow()]).toEqual([undefined, undefined]);
  for (const item of [a, a, b]) saves.add(item);
  expect(eager()).toEqual([a, b]);
  saves.add(b);
  expect([eager(), eager(), slow()]).toEqual([[b], [], [a, b, b]]);
});

test("a follower that has fallen too far behind is told to look at everything", () => {
  const saves = new Saves();
  const follower = saves.follow();
  follower();
  for (let count = 0; count <= limits.rememberedSaves; count++) saves.add(count % 2 ? a : b);
  expect([follower(), follower()]).toEqual([undefined, []]);
  saves.add(a);
  expect(follower()).toEqual([a]);
});
