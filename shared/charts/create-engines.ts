import type { Limits } from "../wasm/thread.ts";
import { ChartBridge } from "./bridge.ts";
import type { Engines } from "./engines.ts";
import { HELM, renderChart } from "./helm.ts";
import { buildOverlay, KUSTOMIZE } from "./kustomize.ts";

/** Each engine has its own thread and its own limits, and loads nothing until it is first used. */
export function createEngines({ timeLimitMs = 30_000, memoryLimitMb = 512 }: Partial<Limits> = {}): Engines {
  const helm = new ChartBridge(HELM, { timeLimitMs, memoryLimitMb });
  const kustomize = new ChartBridge(KUSTOMIZE, { timeLimitMs, memoryLimitMb });
  return {
    helm: (request) => renderChart(helm, request),
    kustomize: (request) => buildOverlay(kustomize, request),
    async close() {
      await Promise.all([helm.close(), kustomize.close()]);
    },
  };
}
