import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ApiClient } from "../../infra/api/client.ts";
import { startMillwright } from "./cli.ts";
import { copyEmptyDatabase } from "./database-template.ts";

/** Runs `up` on free ports, in a folder of its own. `plantIn` gives the plant file. */
export async function startPlant(plantIn: (folder: string) => string, options: string[] = []) {
  const folder = mkdtempSync(join(tmpdir(), "millwright-api-"));
  const data = join(folder, "data");
  await copyEmptyDatabase(join(data, "database"));
  const up = startMillwright(["up", plantIn(folder), "--data", data, "--port", "0", "--json", ...options]);
  const stop = async () => {
    await up.stop();
    rmSync(folder, { recursive: true, force: true });
  };
  const { graphql, site, token } = await up.ready().catch(async (error) => {
    await stop();
    throw error;
  });
  return { folder, data, token, cloud: new ApiClient(graphql, token), site: new ApiClient(site, token), stop };
}

/** The error code that a request fails with. */
export function codeOf(request: Promise<unknown>): Promise<string> {
  return request.then(
    () => "no error",
    (error) => error.code,
  );
}

/** Every element of a list, fetched `first` at a time. The query takes `$first` and `$after`, and selects `key`. */
export async function walk(api: ApiClient, query: string, first: number, key = "id") {
  const elements = [];
  for (;;) {
    const { page } = await api.request(query, { first, after: elements.at(-1)?.[key] });
    elements.push(...page);
    if (page.length < first) return elements;
  }
}
