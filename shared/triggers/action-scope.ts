import type { ClusterAccessor } from "../delivery/access/guarded-cluster.ts";
import type { WorkerServices } from "../delivery/access/services.ts";
import type { TriggerRecord, TriggerState } from "../delivery/state/trigger-record.ts";

/** What an action's calls may use. */
export interface ActionScope {
  services: WorkerServices;
  record: TriggerRecord;
  trigger: TriggerState;
  /** The same for each attempt, which is how a call knows what it has done already. */
  eventId: string;
  clusters: ClusterAccessor;
  /** Call before any effect. Throws if the action is no longer to act. */
  checkpoint(): Promise<void>;
}
