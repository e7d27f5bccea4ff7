import { setTimeout as pause } from "node:timers/promises";
import { type Browser, chromium, type Page } from "playwright-core";
import { findChromium } from "../../support/chromium.ts";
import { until } from "../../support/wait.ts";
import type { Run } from "../benchmark.ts";

// All times are read in the page, so that none includes the benchmark's way to the browser.

/** Milliseconds from the start of the navigation. */
export interface Opening {
  /** Its content is drawn, and nothing in it says that it is loading. */
  usable: number;
  /** Every query that it has asked has had its first answer too. */
  complete: number;
  elements: number;
  /** What it says in place of its content. */
  failure?: string;
  queries: { name: string; took: number; end: number; bytes: number; error?: string }[];
}

const patience = 90_000;
/** An empty cache needs a new window, for which Chromium first loads pages of its own in another process. */
const windowOpening = 1500;

export async function launch(run: Run): Promise<Browser> {
  const browser = await chromium.launch({ ...(await findChromium()), args: ["--disable-gpu", "--disable-quic"] });
  run.atEnd(() => browser.close());
  return browser;
}

/** Opens an address with an empty cache. `content` selects what only its data can bring. */
export async function open(browser: Browser, url: string, content: string): Promise<{ tab: Page; opening: Opening }> {
  const tab = await browser.newPage({ viewport: { width: 1360, height: 860 } });
  tab.setDefaultTimeout(patience);
  await pause(windowOpening);
  await tab.addInitScript(`(${instrument})(${JSON.stringify(content)})`);
  await tab.goto(url, { waitUntil: "commit" });
  const opening = await valueIn<Opening>(tab, "window.opening?.()").catch(async (cause) => {
    const text = await tab.innerText("body").finally(() => tab.close());
    throw new Error(`It did not show ${content}, but: ${text.replace(/\s+/g, " ").slice(0, 600)}`, { cause });
  });
  return { tab, opening };
}

/** Playwright's own waiting evaluates text in the page, which the console's Content-Security-Policy forbids. */
function valueIn<Value>(tab: Page, expression: string): Promise<Value> {
  return until(expression, () => tab.evaluate<Value>(expression), { timeout: patience, interval: 100 });
}

/** The time from just before a change is asked for until the page has drawn it. */
export async function timeToShow(tab: Page, sign: string, isThere: boolean, change: () => Promise<unknown>) {
  await tab.evaluate(`window.shownAt = 0; void whenDrawn(() => !!document.querySelector(${JSON.stringify(sign)}) === ${isThere})
    .then(() => { window.shownAt = Date.now(); })`);
  const asked = Date.now();
  await change();
  return (await valueIn<number>(tab, "window.shownAt")) - asked;
}

/** Runs in the page, before the console does. */
function instrument(content: string): void {
  const whenDrawn = (condition: () => boolean) =>
    new Promise<void>((resolve) => {
      const observer = new MutationObserver(() => {
        if (!condition()) return;
        observer.disconnect();
        requestAnimationFrame(() => setTimeout(resolve));
      });
      observer.observe(document, { subtree: true, childList: true, attributes: true, characterData: true });
    });

  const queries = new Map();
  const fetchPlainly = window.fetch;
  window.fetch = async (address, request) => {
    const [, name] = /^\{"query":"query (\w+)/.exec(String(request?.body)) ?? [];
    if (name === undefined || queries.get(name)) return fetchPlainly(address, request);
    queries.set(name, undefined);
    const began = performance.now();
    const response = await fetchPlainly(address, request);
    const text = await response.clone().text();
    const [end, error] = [performance.now(), /^\{"errors":\[\{"message":"([^"]*)/.exec(text)?.[1]];
    if (!queries.get(name)) queries.set(name, { name, took: end - began, end, bytes: text.length, error });
    return response;
  };

  let usable: number;
  const failure = () => document.querySelector("main .note.alarm")?.textContent;
  void whenDrawn(() => !!failure() || (!!document.querySelector(content) && !document.querySelector(".loading"))).then(
    () => {
      usable = performance.now();
    },
  );
  const opening = () => {
    const all = [...queries.values()];
    if (usable !== undefined && failure()) return { usable, failure: failure() };
    if (usable === undefined || all.includes(undefined)) return undefined;
    const complete = Math.max(usable, ...all.map(({ end }) => end));
    return { usable, complete, elements: document.querySelectorAll("*").length, queries: all };
  };
  Object.assign(window, { whenDrawn, opening });
}
