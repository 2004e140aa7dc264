import { openDownloader } from "../shared/delivery/access/downloads.ts";
import { Fleet } from "../shared/delivery/access/fleet.ts";
import type { WorkerServices } from "../shared/delivery/access/services.ts";
import type { AdmissionServices } from "../shared/delivery/state/services.ts";
import { openHub } from "../shared/delivery/worker/hub.ts";
import { Outbound } from "../shared/network/outbound.ts";

export function workerServices(services: AdmissionServices): WorkerServices {
  const worker: WorkerServices = {
    ...services,
    fleet: new Fleet(services),
    outbound: new Outbound(services.settings),
    openHub,
    openDownloads: (caller) => openDownloader(worker, caller),
  };
  return worker;
}
