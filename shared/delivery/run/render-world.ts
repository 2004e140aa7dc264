import { findObject } from "../../providers/objects.ts";
import { makeTemplateCall, type TemplateReach } from "../../providers/template-calls.ts";
import type { RenderWorld } from "../../render/rendered.ts";
import type { DeliveryContext } from "../apply/delivery-context.ts";

/** What templates may ask of the outside while they render. */
export function renderWorld({ turn, redactor, clusters, checkpoint }: DeliveryContext): RenderWorld {
  const reach: TemplateReach = {
    cluster: clusters.open,
    outbound: turn.services.outbound,
    checkpoint,
    redactor,
  };
  return {
    clusterVersion: (cluster) => clusters.open(cluster).version(),
    read: (cluster, ref) => findObject(clusters.open(cluster), ref),
    call: (call) => makeTemplateCall(call, reach),
  };
}
