import type { Application, Mode, Policy, Step } from "./application.ts";
import type { DefinitionSet } from "./definition.ts";
import type { JsonObject } from "./json.ts";

/** Everything that a run needs, frozen when the Application was accepted. */
export interface Snapshot {
  application: Application;
  /** The Application's own policies, then the Policy objects that its steps name. */
  policies: Policy[];
  /** The steps to run: the Application's own, a referenced Workflow's, or generated ones. */
  workflow: { mode: { steps: Mode; subSteps: Mode }; steps: Step[] };
  definitions: DefinitionSet;
  /** Present for a WorkflowRun: its `spec.context`. */
  runContext?: JsonObject;
  /** The charts, values files and overlays that it uses, by the key of their source. Their contents are blobs. */
  files?: Record<string, FrozenSource>;
}

export interface FrozenSource {
  /** What it is, for people. */
  title: string;
  digest: string;
  /** When the Application first had these very files. A chart takes it for the present time. */
  since: number;
  /** What a message puts before a file's path. */
  base: string;
  /** The source, if the files were downloaded. */
  remote?: JsonObject;
  /** The chart's version, or the commit. */
  version?: string;
  /** For a range or a branch: what it meant, as text that changes when it moves. */
  follows?: string;
}

/** A numbered snapshot. */
export interface Revision extends Snapshot {
  /** `<application>-v<number>` */
  name: string;
  number: number;
  /** 16 hex digits, so that it fits a label. */
  hash: string;
}

/** A cluster, and the namespace that overrides the rendered ones there. */
export interface Placement {
  cluster: string;
  namespace?: string;
}
