import middy from "@middy/core";
import type { CoreServices } from "../shared/delivery/state/services.ts";
import { startResync, wakeDueWork } from "../shared/queue/sweep.ts";
import { coreServices, type Handler, onLambda } from "./core-services.ts";

/** The input of the two schedules. */
export interface SweepEvent {
  task: "wake" | "resync";
  /** How often the schedule fires, by which `skysail doctor` tells that it has stopped. */
  everyMs?: number;
}

export function createHandler(services: CoreServices): Handler<SweepEvent, { sent: number }> {
  return middy<SweepEvent, { sent: number }>().handler(async ({ task, everyMs }) => {
    const sent = await (task === "resync" ? startResync(services) : wakeDueWork(services));
    if (everyMs !== undefined) await services.operations.heartbeats.beat(task, everyMs);
    return { sent };
  });
}

export const handler = onLambda(coreServices, createHandler);
