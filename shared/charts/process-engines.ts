import { createEngines } from "./create-engines.ts";
import type { Engines } from "./engines.ts";

let engines: Engines | undefined;

/** The process's one pair of engines. Each loads only if it is used, and does not keep the process alive. */
export function processEngines(): Engines {
  engines ??= createEngines();
  return engines;
}
