import type { Identity } from "../../auth/identity.ts";
import type { Engines } from "../../charts/engines.ts";
import type { Cue } from "../../cue/cue.ts";
import type { Downloads } from "../../downloads/download.ts";
import type { Clock } from "../../model/clock.ts";
import type { DefinitionSource } from "../../model/definition.ts";
import type { Log } from "../../model/log.ts";
import type { Queue } from "../../queue/queue.ts";
import type { Store } from "../../store/store.ts";
import type { Vault } from "../../store/vault.ts";
import type { Operations } from "../../telemetry/services.ts";
import type { Settings } from "./settings.ts";

/** What every function has. */
export interface CoreServices {
  settings: Settings;
  store: Store;
  queue: Queue;
  vault: Vault;
  log: Log;
  operations: Operations;
  now: Clock;
}

/** What it takes to check and accept a submission. */
export interface AdmissionServices extends CoreServices {
  cue: Cue;
  builtins: DefinitionSource;
  engines: Engines;
  /** The worker downloads for itself, and the API asks it to. */
  openDownloads(caller: { namespace: string; by: Identity }): Downloads;
}
