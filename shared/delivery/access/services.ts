import type { Identity } from "../../auth/identity.ts";
import type { Cluster } from "../../cluster/cluster.ts";
import type { Outbound } from "../../network/outbound.ts";
import type { AdmissionServices } from "../state/services.ts";
import type { Fleet } from "./fleet.ts";

/** What the worker has. It alone reaches clusters and the outside world. */
export interface WorkerServices extends AdmissionServices {
  fleet: Fleet;
  outbound: Outbound;
  /** The table's OAM objects as a cluster. It is passed in, since it stores through the admission, a layer above. */
  openHub(services: AdmissionServices, by: Identity): Cluster;
}
