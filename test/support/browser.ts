import { mkdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { type BrowserContextOptions, chromium, type Page } from "playwright-core";
import { expect } from "vitest";
import { findChromium } from "./chromium.ts";
import type { ReadyLine } from "./plant.ts";

export const hostileName = "<img src=x onerror=alert(1)>";

export interface OpenOptions extends BrowserContextOptions {
  /** Whose copy of the console. The default is the cloud's. */
  at?: "cloud" | "site";
  /** In place of the plant's. With null, the tab is not signed in. */
  token?: string | null;
}

export interface RunningBrowser {
  /** A tab with storage of its own, at an address of the console such as `/orders`. */
  open(
    plant: { ready: Pick<ReadyLine, "graphql" | "site" | "token"> },
    path?: string,
    options?: OpenOptions,
  ): Promise<Page>;
  /** Fails if any tab has asked another origin, broken its Content-Security-Policy, thrown, or run an `alert`. */
  stop(): Promise<void>;
}

export async function startBrowser(): Promise<RunningBrowser> {
  const browser = await chromium.launch({ ...(await findChromium()), args: ["--disable-gpu", "--disable-quic"] });
  const offences: string[] = [];
  return {
    async open({ ready }, path = "/", { at = "cloud", token = ready.token, ...options } = {}) {
      const { origin } = new URL(at === "site" ? ready.site : ready.graphql);
      const context = await browser.newContext({
        viewport: { width: 1360, height: 860 },
        // With no graphics card, each frame of an animation is dear.
        reducedMotion: "reduce",
        ...options,
      });
      context.setDefaultTimeout(60_000);
      const tab = await context.newPage();
      tab.on("close", () => void context.close().catch(() => {}));
      tab.on("request", (request) => {
        if (new URL(request.url()).origin !== origin) offences.push(`A request left the origin: ${request.url()}`);
      });
      tab.on("console", (message) => {
        if (/Content.Security.Policy/.test(message.text())) offences.push(message.text());
      });
      tab.on("pageerror", (error) => offences.push(`The page threw: ${error.stack}`));
      tab.on("dialog", (dialog) => {
        offences.push(`A script opened a dialog: ${dialog.message()}`);
        void dialog.dismiss();
      });
      await tab.goto(`${origin}${path}${token === null ? "" : `#token=${encodeURIComponent(token)}`}`);
      return tab;
    },
    async stop() {
      await browser.close();
      expect(offences).toEqual([]);
    },
  };
}

/** As a link would go there. Loading the console and axe anew takes longer than most tests. */
export async function follow(tab: Page, address: string): Promise<void> {
  await tab.getByRole("navigation", { name: "Pages", exact: true }).waitFor();
  await tab.evaluate(
    `history.pushState(null, "", ${JSON.stringify(address)}); dispatchEvent(new PopStateEvent("popstate"))`,
  );
}

const axeSource = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** axe finds nothing serious or critical in what the tab shows now. */
export async function expectAccessible(tab: Page): Promise<void> {
  if (!(await tab.evaluate("'axe' in window"))) await tab.evaluate(axeSource);
  const { violations } = await tab.evaluate<import("axe-core").AxeResults>("axe.run({ resultTypes: ['violations'] })");
  const grave = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  expect(grave.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}\n${node.failureSummary}`))).toEqual(
    [],
  );
}

/** For a person to look at. It is taken only if MILLWRIGHT_TEST_SHOTS names a folder. */
export async function screenshot(tab: Page, name: string): Promise<void> {
  const folder = process.env.MILLWRIGHT_TEST_SHOTS;
  if (!folder) return;
  mkdirSync(folder, { recursive: true });
  await tab.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
}
