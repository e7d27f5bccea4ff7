// `node --import ./scripts/typescript.js FILE.ts` runs TypeScript on Node 20. Forked children inherit it.
import { register } from "node:module";

register("./typescript-hooks.js", import.meta.url);
