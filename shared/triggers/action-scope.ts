import type { Identity } from "../auth/identity.ts";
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
  /** The trigger's submitter, narrowed by the author of its action and by whoever may have sent the event. */
  by: Identity;
  clusters: ClusterAccessor;
  /** Call before any effect. Throws if the action is no longer to act. */
  checkpoint(): Promise<void>;
}
