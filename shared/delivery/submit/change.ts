import type { Identity } from "../../auth/identity.ts";
import type { LocalFiles } from "../../charts/select.ts";
import type { Provenance } from "../state/provenance.ts";
import type { Expectation } from "./expectation.ts";

/** Everything that stores an object. `hub` is a step, a template or a trigger's action that writes an OAM kind. */
export const WAYS_IN = ["api", "kubectl", "git", "trigger", "addon", "hub", "re-sync", "handover"] as const;
export type WayIn = (typeof WAYS_IN)[number];

/** Who is storing an object, and how. */
export interface Change {
  by: Identity;
  via: WayIn;
  /** The object is the stored one with some fields changed, so its earlier authors are still its authors. */
  amends?: boolean;
  from?: Provenance;
  expect?: Expectation;
  /** The charts and overlays beside the object. Without them, those of the revision in force are used again. */
  files?: LocalFiles;
  /** Ranges and branches are resolved again. */
  refreshes?: boolean;
}
