import { randomBytes } from "node:crypto";
import type { Cluster } from "../cluster/cluster.ts";
import { Redactor } from "../model/secrets.ts";
import type { Engines } from "./engines.ts";
import { gatherChart, gatherOverlay, type OpenSource } from "./gather.ts";
import type { Unpacker } from "./request.ts";
import { unpackChart } from "./unpack-chart.ts";
import { unpackOverlay } from "./unpack-overlay.ts";

/** For what is never delivered. It is not a constant, since someone may apply the output of a dry run. */
const PREVIEW_SEED = randomBytes(32).toString("hex");

/** Thrown for a source that only a server can open. */
export class NeedsServerError extends Error {
  override name = "NeedsServerError";
}

export interface UnpackerOptions {
  engines: Engines;
  open: OpenSource;
  /** A secret that is always the same for one release of one Application. */
  seedFor?(release: string): Promise<string>;
  /** Left out in a preview that has no clusters. */
  cluster?(name: string): Cluster;
  /** Tells the failures to read a cluster that a preview goes on without. */
  tolerates?(error: unknown): boolean;
  kubeVersion?: string;
  redactor?: Redactor;
}

export function openUnpacker(options: UnpackerOptions): Unpacker {
  const { engines, open, kubeVersion, redactor = new Redactor() } = options;
  return {
    async unpack(request, { cluster, isPartial }) {
      try {
        if (request.engine === "kustomize")
          return await unpackOverlay(engines, request, await gatherOverlay(request, open));
        const release = JSON.stringify([cluster, request.namespace, request.releaseName]);
        const seed = (await options.seedFor?.(release)) ?? `${PREVIEW_SEED} ${release}`;
        const setting = { engines, seed, redactor, kubeVersion, isPartial, cluster: options.cluster?.(cluster) };
        return await unpackChart(request, await gatherChart(request, open), setting);
      } catch (error) {
        const isGap = error instanceof NeedsServerError || options.tolerates?.(error);
        if (isGap && error instanceof Error) return { objects: [], gaps: [error.message] };
        throw error;
      }
    },
  };
}

/** Opens the sources that each request needs, and renders nothing. */
export function openCollector(open: OpenSource): Unpacker {
  return {
    async unpack(request) {
      await (request.engine === "helm" ? gatherChart(request, open) : gatherOverlay(request, open)).catch((error) => {
        if (!(error instanceof NeedsServerError)) throw error;
      });
      return { objects: [], gaps: ["its files are being collected"] };
    },
  };
}
