import { fileURLToPath } from "node:url";

/** The path of a file in dist/. This module lies two folders deep both as source and as a chunk of the build. */
export function builtFile(name: string): string {
  return fileURLToPath(new URL(`../../dist/${name}`, import.meta.url));
}
