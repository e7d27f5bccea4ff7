import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "esbuild";

const root = resolve(import.meta.dirname, "../..");
const squeezed = (code) =>
  new RegExp(
    code
      .trim()
      .replace(/[.*+?^${}()|[\]\\]/g, "\\$&")
      .replace(/\s+/g, "\\s+"),
    "g",
  );

/**
 * Imports a module with deliberate bugs planted in the source below it, so that the product needs no switch for them.
 * Each is `{ file, find, replace }`, and `find` must occur exactly once, whatever the white space.
 */
export async function importMutant(entry, mutations) {
  const sources = new Map();
  for (const { file, find, replace } of mutations) {
    const path = join(root, file);
    const source = sources.get(path) ?? readFileSync(path, "utf8");
    const found = source.match(squeezed(find))?.length ?? 0;
    if (found !== 1) throw new Error(`${file} has "${find}" ${found} times. Bring the mutation up to date.`);
    sources.set(
      path,
      source.replace(squeezed(find), () => replace),
    );
  }
  const folder = mkdtempSync(join(tmpdir(), "millwright-mutant-"));
  const outfile = join(folder, "mutant.cjs");
  const plant = {
    name: "mutations",
    setup: (bundler) =>
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        sources.has(path) ? { contents: sources.get(path), loader: "ts" } : undefined,
      ),
  };
  try {
    await build({
      entryPoints: [join(root, entry)],
      outfile,
      bundle: true,
      format: "cjs",
      platform: "node",
      plugins: [plant],
    });
    return createRequire(import.meta.url)(outfile);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
