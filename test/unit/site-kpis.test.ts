import { expect, test } from "vitest";
import { findingsAtSite } from "../../infra/api/kpi-journals.ts";
import { MillwrightError } from "../../proto/errors.ts";
import { limits } from "../../proto/limits.ts";
import { day } from "../../proto/time.ts";

const ofCloud = { timeline: [{ id: "from the cloud" }] };
const answering = async () => ofCloud;
const failing = (code) => () => Promise.reject(new MillwrightError(code, "The cloud says no."));

/** Gives the findings, and how often the site read its journals for them. */
async function ask(finishedOrders: number, cloud?: object, scope = {}) {
  let reads = 0;
  const backend = {
    desk: { countOrders: async () => ({ DONE: finishedOrders }) },
    resources: async () => [],
    events: async () => ({ events: [], next: String(++reads) }),
    cloudKpis: () => cloud,
  };
  const site = { id: "main", timeZone: "UTC" };
  const findings = await findingsAtSite(backend, site, { about: "timeline", scope, first: 9 }).catch(String);
  return { findings, reads };
}

const byItself = { findings: { timeline: [] }, reads: 1 };
const tooMany = limits.siteKpiEvents;

test("a site with a short record answers by itself, and one with a long record asks the cloud", async () => {
  expect(await ask(9, { isQuicker: false, ask: answering })).toEqual(byItself);
  expect(await ask(9, { isQuicker: true, ask: answering })).toEqual({ findings: ofCloud, reads: 0 });
  expect(await ask(tooMany, { isQuicker: false, ask: answering })).toEqual({ findings: ofCloud, reads: 0 });
});

test("it stands in for a cloud that cannot answer, but does not overrule its refusal", async () => {
  expect(await ask(9, { isQuicker: true, ask: failing("UNREACHABLE") })).toEqual(byItself);
  expect(await ask(9, { isQuicker: true, ask: failing("NOT_FOUND") })).toEqual({
    findings: expect.stringMatching(/says no/),
    reads: 0,
  });
  const { findings } = await ask(tooMany, { isQuicker: true, ask: failing("UNREACHABLE") });
  expect(findings).toMatch(/The cloud says no. This site has 200000 finished orders/);
});

test("alone and with too many finished orders, it refuses the last day without reading, and still tries an earlier one", async () => {
  expect(await ask(tooMany)).toEqual({ findings: expect.stringMatching(/200000 .*without the cloud/), reads: 0 });
  expect(await ask(tooMany, undefined, { to: Date.now() - 3 * day })).toEqual(byItself);
});
