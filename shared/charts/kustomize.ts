import type { JsonObject } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import type { ChartBridge, Engine } from "./bridge.ts";
import type { KustomizeRequest, KustomizeResult } from "./engines.ts";
import { kustomizeProblem, ROOT } from "./kustomize-errors.ts";

export const KUSTOMIZE: Engine = {
  build: "shared/charts/wasm/kustomize/bridge.wasm.br",
  name: "Kustomize",
  work: "building the kustomization",
  endless: "a file that refers to itself",
};

interface Built {
  objects?: JsonObject[];
  read?: string[];
  absent?: string[];
  unfetched?: string[];
  failure?: string;
}

export async function buildOverlay(bridge: ChartBridge, request: KustomizeRequest): Promise<KustomizeResult> {
  const { files, folder, remotes, repositories } = request;
  const reply = await bridge.send<Built>({ root: ROOT, folder, remotes, repositories }, files);
  const built: Built = "error" in reply ? { failure: reply.error } : reply.result;
  const { objects = [], read = [], absent = [], unfetched = [], failure } = built;
  if (unfetched.length > 0) return { objects: [], read, absent, unfetched };
  if (failure) throw new InvalidInputError([kustomizeProblem(failure, request)]);
  return { objects, read, absent, unfetched };
}
