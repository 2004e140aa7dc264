import type { JsonObject } from "../model/json.ts";

/** Contents by path. A path is relative, has `/` between its parts, and holds no `.` or `..` part. */
export type Files = ReadonlyMap<string, Uint8Array>;

/** Helm and Kustomize. Files go in and objects come out; neither reads a disk, a cluster or the network. */
export interface Engines {
  /** As `helm template`. Throws InvalidInputError, which names the chart's file and line where Helm tells them. */
  helm(request: HelmRequest): Promise<HelmResult>;
  /** As `kustomize build`. Throws InvalidInputError; plugins, functions and `helmCharts` are refused by name. */
  kustomize(request: KustomizeRequest): Promise<KustomizeResult>;
  /** Gives the memory back. A later request loads its engine again. */
  close(): Promise<void>;
}

export interface HelmRequest {
  /**
   * From the chart's own folder, so `Chart.yaml` is at the top. `.helmignore` is applied. Every dependency must be
   * under `charts/`, as a folder or a `.tgz` file.
   */
  files: Files;
  /** The files came out of a chart's archive. As in Helm, `.helmignore` then does not apply a second time. */
  packaged?: boolean;
  /** As Helm's flag. A schema that refers to a URL needs it, since nothing is fetched. */
  skipSchemaValidation?: boolean;
  /** Merged in order over the chart's own values, as `-f` does. */
  values: readonly JsonObject[];
  release: { name: string; namespace: string; revision: number; isUpgrade: boolean };
  /** What is left out is as in `helm template`. */
  capabilities?: {
    /** Such as `v1.33.2-eks-1234` or `1.33`. */
    kubeVersion?: string;
    /** All that the cluster serves, both as `apps/v1` and as `apps/v1/Deployment`. It replaces Helm's own list. */
    apiVersions?: readonly string[];
  };
  /** The answers to `lookup` so far. Without this list, as in `helm template`, every lookup finds nothing. */
  lookups?: readonly AnsweredLookup[];
  /** The same request with the same seed gives the same random values, keys and certificates. Keep it secret. */
  seed: string;
  /** What `now` gives, and when generated certificates start, in milliseconds since 1970. */
  time: number;
}

/** The arguments of `lookup`. An empty name asks for a list, and an empty namespace for all of them. */
export interface Lookup {
  apiVersion: string;
  kind: string;
  namespace: string;
  name: string;
}

export interface AnsweredLookup extends Lookup {
  /** The object, or the list with its `items`; `{}` when there is none. */
  result: JsonObject;
}

export interface ChartObject {
  /** As in Helm's `# Source:` comment: `shop/charts/db/templates/service.yaml`. */
  file: string;
  /** As the chart wrote it, so it may lack a namespace or a name. The items of a `List` come one by one. */
  object: JsonObject;
}

export interface HelmResult {
  chart: { name: string; version: string; appVersion?: string };
  /** In Helm's order of installing. Hooks and tests are among them, with their annotations. */
  objects: ChartObject[];
  /** From `crds/` of the chart and of its enabled subcharts. */
  crds: ChartObject[];
  /** The chart's own `NOTES.txt`, rendered. It may hold secrets. */
  notes: string;
  /**
   * Lookups that `lookups` did not answer. While there are any, the rest is provisional, and empty if the chart failed
   * without them: read them and render again.
   */
  unanswered: Lookup[];
}

export interface KustomizeRequest {
  files: Files;
  /** The folder with the kustomization; `""` or `"."` is the top. */
  folder: string;
  /** For each URL, exactly as a kustomization writes it, the folder or file in `files` that it was fetched to. */
  remotes?: Readonly<Record<string, string>>;
  /** The top folder in `files` of each fetched repository. A kustomization in one may use no base outside it. */
  repositories?: readonly string[];
}

export interface KustomizeResult {
  /** In the order of `kustomize build`. */
  objects: JsonObject[];
  /** The files that were read, sorted. These alone give the same objects. */
  read: string[];
  /** Paths that were looked for and not found, sorted. A file that appears at one may change the result. */
  absent: string[];
  /** URLs that `remotes` lacks. While there are any, `objects` is empty: fetch them and build again. */
  unfetched: string[];
}
