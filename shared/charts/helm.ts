import { isJsonObject, type Json } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import { DEFAULT_API_VERSIONS } from "./api-versions.ts";
import type { ChartBridge, Engine } from "./bridge.ts";
import type { ChartObject, HelmRequest, HelmResult, Lookup } from "./engines.ts";
import { helmProblems } from "./helm-errors.ts";

export const HELM: Engine = {
  build: "shared/charts/wasm/helm/bridge.wasm.br",
  name: "Helm",
  work: "rendering the chart",
  endless: "a template that includes itself",
};

interface Document {
  file: string;
  object: Json;
}

interface Rendered {
  name: string;
  version: string;
  appVersion?: string;
  objects?: Document[];
  crds?: Document[];
  notes: string;
  unanswered?: Lookup[];
  failure?: string;
}

export async function renderChart(bridge: ChartBridge, request: HelmRequest): Promise<HelmResult> {
  const { files, packaged, skipSchemaValidation, values, release, capabilities, lookups, seed, time } = request;
  const { kubeVersion, apiVersions = DEFAULT_API_VERSIONS } = capabilities ?? {};
  const reply = await bridge.send<Rendered>(
    { packaged, skipSchemaValidation, values, release, kubeVersion, apiVersions, lookups },
    files,
    { seed, time },
  );
  if ("error" in reply) throw new InvalidInputError(helmProblems(reply.error));
  const { objects = [], crds = [], notes, unanswered: asked = [], failure, ...chart } = reply.result;
  const unanswered = lookups ? asked : [];
  if (failure && unanswered.length === 0) throw new InvalidInputError(helmProblems(failure));
  return { chart, objects: objects.flatMap(objectsOf), crds: crds.flatMap(objectsOf), notes, unanswered };
}

function objectsOf({ file, object }: Document): ChartObject[] {
  // A document of comments alone.
  if (object === null) return [];
  if (!isJsonObject(object)) throw new InvalidInputError([{ file, message: "a document is not a Kubernetes object" }]);
  const { kind, items } = object;
  const isList = typeof kind === "string" && kind.endsWith("List") && (items === null || Array.isArray(items));
  return isList ? (items ?? []).flatMap((item) => objectsOf({ file, object: item })) : [{ file, object }];
}
