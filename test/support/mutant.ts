import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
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

const bundling = { absWorkingDir: root, bundle: true, format: "esm", platform: "node", packages: "external" } as const;
const graphs = new Map<string, Map<string, string[]>>();

/** Each file that the entry loads, with those that it imports. */
async function importsBelow(entry: string) {
  if (!graphs.has(entry)) {
    const { metafile } = await build({ ...bundling, entryPoints: [join(root, entry)], write: false, metafile: true });
    const files = Object.entries(metafile.inputs);
    graphs.set(
      entry,
      new Map(files.map(([file, { imports }]) => [join(root, file), imports.map(({ path }) => join(root, path))])),
    );
  }
  return graphs.get(entry);
}

function withImporters(files: Iterable<string>, graph: Map<string, string[]>): Set<string> {
  const found = new Set([...files].filter((file) => graph.has(file)));
  for (const file of found) {
    for (const [importer, imports] of graph) if (imports.includes(file)) found.add(importer);
  }
  return found;
}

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
  const touched = withImporters(sources.keys(), await importsBelow(entry));
  for (const path of sources.keys()) {
    if (!touched.has(path)) throw new Error(`${entry} does not use ${path}. Bring the mutation up to date.`);
  }
  // Only what leads to a bug is built anew. The rest is the product's own, which V8 has already made fast.
  const plant = {
    name: "mutations",
    setup(bundler) {
      bundler.onResolve({ filter: /^\./ }, ({ path, resolveDir }) => {
        const file = resolve(resolveDir, path);
        return touched.has(file) ? undefined : { path: pathToFileURL(file).href, external: true };
      });
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        sources.has(path) ? { contents: sources.get(path), loader: "ts" } : undefined,
      );
    },
  };
  // There it finds the packages, and Vitest leaves the loading to Node.
  const folder = mkdtempSync(join(root, "node_modules/.millwright-mutant-"));
  const outfile = join(folder, "mutant.mjs");
  try {
    await build({ ...bundling, entryPoints: [join(root, entry)], outfile, plugins: [plant] });
    return await import(pathToFileURL(outfile).href);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
