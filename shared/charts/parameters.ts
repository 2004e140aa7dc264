import * as z from "zod";
import { type Json, type Path, valueAt } from "../model/json.ts";
import { dnsLabelSchema } from "../model/object.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import { jsonObjectSchema, optional, parseWith } from "../model/schema.ts";
import type { ChartRequest, PackageRequest } from "./request.ts";
import { isRelativePath, type LocalSource, type Source } from "./source.ts";

/** What a component's properties are read against. */
export interface Setting {
  /** Where the properties are. */
  at: Path;
  name: string;
  /** The Application's. */
  namespace: string;
  /** The one that a topology policy gives. */
  placedIn?: string;
}

export interface Reading {
  request: PackageRequest;
  warnings: Problem[];
}

const text = optional(z.string().min(1));
const flag = optional(z.boolean());
const texts = optional(z.array(z.string().min(1)));
const namespace = optional(dnsLabelSchema);
const releaseName = optional(z.string().min(1).max(53, "a release's name has at most 53 characters"));
const reference = { kind: z.enum(["Secret", "ConfigMap"]), name: z.string(), optional: flag };
const git = optional(z.object({ branch: text, tag: text, commit: text, semver: text, name: text }));

const helmchartSchema = z.object({
  chart: z.object({
    source: z.string().min(1),
    repoURL: text,
    version: optional(z.string()),
    auth: optional(z.object({ secretRef: optional(z.object({ name: z.string(), namespace })) })),
  }),
  release: optional(z.object({ name: releaseName, namespace })),
  values: optional(jsonObjectSchema),
  valuesFiles: texts,
  valuesFrom: optional(z.array(z.object({ ...reference, namespace, key: text }))),
  options: optional(
    z.object({ includeCRDs: flag, skipHooks: flag, createNamespace: flag, skipSchemaValidation: flag }),
  ),
});

const fluxFields = { git, secretRef: optional(z.string()), targetNamespace: namespace };
const helmSchema = z.object({
  ...fluxFields,
  repoType: optional(z.enum(["helm", "git", "oci"])),
  url: z.string().min(1),
  chart: z.string().min(1),
  version: optional(z.string()),
  releaseName,
  values: optional(jsonObjectSchema),
  valuesFiles: texts,
  valuesFrom: optional(z.array(z.object({ ...reference, valuesKey: text, targetPath: text }))),
});
const kustomizeSchema = z.object({ ...fluxFields, url: text, path: z.string() });

/** A property, the values at which it asks for what Skysail does not do (by default, any), and what to do instead. */
type Unmet = [field: string, advice: string, values?: Json[]];

const FOLLOWED = "each re-sync looks for a newer version";
const REPLACED = "use a resource-update policy with recreateFields";
const TIMED = "give the step a timeout";
const BUCKETS: Unmet = ["repoType", "buckets are not read; use Git or a chart repository", ["oss"]];
const ARCHIVE_VERSION: Unmet = ["chart.version", "an archive is used as it is"];
const SHARED_SOURCE: Unmet = ["sourceName", "no Flux source is read; give url"];

const UNMET: Record<string, { refused: Unmet[]; idle: Unmet[] }> = {
  helmchart: {
    refused: [
      ["options.skipTests", "a chart's tests are never run", [false]],
      ["options.atomic", "use the auto-rollback policy", [true]],
      ["options.cleanupOnFail", "use the auto-rollback policy", [true]],
      ["options.force", REPLACED, [true]],
      ["options.recreatePods", "pods are replaced when their template changes", [true]],
      ["options.postRender", "patch the objects with traits"],
    ],
    idle: [
      ["options.wait", "a run waits for every object, unless a wait-for-health policy says otherwise", [false]],
      ["options.timeout", TIMED],
      ["options.waitTimeout", TIMED],
      ["options.maxHistory", "the garbage-collect policy says how many revisions are kept"],
      ["options.cache", "a chart is frozen into each revision"],
    ],
  },
  helm: {
    refused: [BUCKETS, SHARED_SOURCE, ["helmrepository.provider", "give secretRef", ["aws", "azure", "gcp"]]],
    idle: [
      ["pullInterval", FOLLOWED],
      ["interval", "each re-sync repairs drift"],
      ["timeout", "a download has a fixed time limit"],
      ["installTimeout", TIMED],
      ["retries", "use the retry policy"],
      ["upgradeCRD", "the CRDs that a chart has created are always kept up to date", [false]],
    ],
  },
  kustomize: {
    refused: [
      BUCKETS,
      SHARED_SOURCE,
      ["imageRepository", "nothing is written to Git; use a trigger with the set-image action"],
      ["prune", "use a garbage-collect policy with keepLegacyResource", [false]],
      ["suspend", "pause the Application with the label controller.core.oam.dev/pause", [true]],
      ["force", REPLACED, [true]],
    ],
    idle: [
      ["pullInterval", FOLLOWED],
      ["timeout", "a download has a fixed time limit"],
    ],
  },
};

const READERS = { helmchart: readHelmchart, helm: readHelm, kustomize: readKustomize };

/** Reads the properties of one of the three built-in types. Throws InvalidInputError. */
export function readRequest(type: keyof typeof READERS, properties: Json | undefined, setting: Setting): Reading {
  const given = (list: Unmet[] = [], verdict: string) =>
    list.flatMap(([field, advice, values]): Problem[] => {
      const path = field.split(".");
      const value = valueAt(properties, path) ?? undefined;
      if (value === undefined || (values && !values.includes(value))) return [];
      return [{ path: [...setting.at, ...path], message: `${values ? value : "this"} ${verdict}: ${advice}` }];
    });
  const isArchive = /^https?:/.test(String(valueAt(properties, ["chart", "source"])));
  const idle = [...(UNMET[type]?.idle ?? []), ...(isArchive ? [ARCHIVE_VERSION] : [])];
  const refused = given(UNMET[type]?.refused, "is not supported");
  if (refused.length > 0) throw new InvalidInputError(refused);
  return { request: READERS[type](properties ?? {}, setting), warnings: given(idle, "has no effect") };
}

function readHelmchart(properties: Json, { at, name, namespace: home, placedIn }: Setting): ChartRequest {
  const { chart, release, values, valuesFiles, valuesFrom, options } = parseWith(helmchartSchema, properties, at);
  const { secretRef } = chart.auth ?? {};
  const login = secretRef && { name: secretRef.name, namespace: secretRef.namespace ?? release?.namespace };
  const namespace = placedIn || release?.namespace || home;
  const refusal = (field: string, message: string) =>
    new InvalidInputError([{ path: [...at, "chart", field], message }]);
  const locate = (): Source => {
    const { source, repoURL, version } = chart;
    if (source.startsWith("oci://")) return { type: "oci", url: source, version, login };
    if (/^https?:\/\//.test(source)) return { type: "archive", url: source, login };
    if (isRelativePath(source)) {
      const stray = (repoURL && "repoURL") || (version && "version");
      if (stray) throw refusal(stray, "a chart from a path is used as it is; remove this");
      return { type: "chart", path: source };
    }
    if (repoURL) return { ...chartIn(repoURL, source, version), login };
    throw refusal("source", `a chart's name needs repoURL; a path begins with ./ or ../, as in ./${source}`);
  };
  return {
    engine: "helm",
    chart: { source: locate(), at: [...at, "chart", "source"] },
    login,
    releaseName: release?.name ?? name,
    namespace,
    valuesFiles: (valuesFiles ?? []).map((path, index) => ({
      source: { type: "values", path },
      at: [...at, "valuesFiles", index],
    })),
    valuesFrom: (valuesFrom ?? []).map((from, index) => ({
      ...from,
      namespace: from.namespace ?? namespace,
      key: from.key ?? "values.yaml",
      at: [...at, "valuesFrom", index],
    })),
    values,
    includeCrds: options?.includeCRDs ?? true,
    skipHooks: options?.skipHooks ?? false,
    skipsSchema: options?.skipSchemaValidation,
    createNamespace: options?.createNamespace ?? true,
  };
}

/** The chart of this name in an HTTP repository or an OCI registry. */
export function chartIn(url: string, name: string, version: string | undefined) {
  return url.startsWith("oci://")
    ? ({ type: "oci", url: `${url.replace(/\/$/, "")}/${name}`, version } as const)
    : ({ type: "repository", url, name, version } as const);
}

function inGit(
  { url = "", git, secretRef }: Omit<z.output<typeof kustomizeSchema>, "path">,
  take: LocalSource,
): Source {
  const login = secretRef ? { name: secretRef } : undefined;
  return { type: "git", url, ref: git ?? {}, take: { ...take, path: take.path.replace(/^\/+/, "") || "." }, login };
}

function readHelm(properties: Json, { at, name, namespace: home, placedIn }: Setting): ChartRequest {
  const given = parseWith(helmSchema, properties, at);
  const { repoType, url, chart, version, secretRef, targetNamespace, valuesFiles = [], valuesFrom = [] } = given;
  const isInGit = repoType === "git";
  const source: Source = isInGit
    ? inGit(given, { type: "chart", path: chart })
    : { ...chartIn(url, chart, version), login: secretRef ? { name: secretRef } : undefined };
  return {
    engine: "helm",
    chart: { source, at: [...at, "chart"] },
    releaseName: given.releaseName ?? (targetNamespace ? `${targetNamespace}-${name}` : name),
    namespace: targetNamespace || placedIn || home,
    valuesFiles: valuesFiles.map((path, index) => ({
      ...(isInGit ? { source: inGit(given, { type: "values", path }) } : { inside: path }),
      at: [...at, "valuesFiles", index],
    })),
    replacesDefaults: valuesFiles.length > 0,
    valuesFrom: valuesFrom.map(({ valuesKey = "values.yaml", ...from }, index) => ({
      ...from,
      namespace: placedIn || home,
      key: valuesKey,
      at: [...at, "valuesFrom", index],
    })),
    values: given.values,
    includeCrds: true,
    skipHooks: false,
    createNamespace: true,
  };
}

function readKustomize(properties: Json, { at, namespace: home, placedIn }: Setting): PackageRequest {
  const given = parseWith(kustomizeSchema, properties, at);
  const stray = given.url ? undefined : (["git", "secretRef"] as const).find((field) => given[field]);
  if (stray)
    throw new InvalidInputError([{ path: [...at, stray], message: "this is for another repository; give url" }]);
  const take = { type: "overlay", path: given.path } as const;
  // Flux puts objects where targetNamespace says, wherever the component is placed.
  const target = given.url ? given.targetNamespace || placedIn : placedIn || given.targetNamespace;
  return {
    engine: "kustomize",
    overlay: { source: given.url ? inGit(given, take) : take, at: [...at, "path"] },
    namespace: target || home,
    movesObjects: !!target,
  };
}
