import { valueAt } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { application, configMap, deploy, objects, policy, step, webservice } from "../support/applications.ts";
import { HUSH } from "./hush.ts";
import type { Random } from "./random.ts";
import { type Router, routeOf } from "./routes.ts";

/** Exists in each cluster from the start, and belongs to nobody. */
export const FOREIGN = "foreign";
/** Any application may ask for it, and only one can have it. */
export const CONTESTED = "contested";
export const STAGING = "staging";
export const PRODUCTION = ["east", "west"];

/** What all of one application's specs have beside ConfigMaps. */
export interface Build {
  /** A Deployment and a Service. */
  serves?: boolean;
  /** A route to that Service. */
  router?: Router;
  /** A Secret. */
  confides?: boolean;
  /** A component whose image a trigger sets. */
  stamped?: boolean;
  /** Some of them fail in production. */
  fallible?: boolean;
}

/** What a user asks for. Every object carries the version, which no other spec of that application has. */
export interface Wish extends Build {
  application: string;
  version: number;
  configMaps: string[];
  /** Where it goes after staging. */
  production: string[];
  /** The step that a gate stands before. */
  gate?: "staging" | "production";
  rollout: keyof typeof ROLLOUTS;
  /** In production, one of its objects is refused, or its pods never become ready. */
  flaw?: "refused" | "crashes";
  autoRollback?: boolean;
  deletion?: true;
}

const ROLLOUTS = {
  deploy: {},
  canary: { batches: [{ weight: 50, pause: "3s" }] },
  "blue-green": { pauseAfterSwitch: "3s" },
  "deploy-waves": { waves: [{ clusters: 1, pause: "3s" }] },
};

export interface Leaning {
  /** Sure to succeed. */
  sound?: boolean;
  gated?: boolean;
  /** Sure to fail. */
  flawed?: boolean;
}

/** There are few to draw from, so that CUE's answers serve many seeds. */
export function drawWish(
  { chance, pick }: Random,
  { application: name, version, ...build }: Pick<Wish, "application" | "version"> & Build,
  leaning: Leaning = {},
): Wish {
  const { serves, fallible } = build;
  const { sound = false, gated = version > 1 && chance(serves ? 0.25 : 0.4) } = leaning;
  const { flawed = fallible && !sound && chance(0.3) } = leaning;
  const configMaps = pick([["a"], ["a"], ["b"], ["a", "b"]]).map((suffix) => `${name}-${suffix}`);
  if (!sound && chance(0.15)) configMaps.push(pick([CONTESTED, CONTESTED, FOREIGN]));
  return {
    application: name,
    version,
    configMaps,
    ...build,
    flaw: flawed ? (serves && chance(0.6) ? "crashes" : "refused") : undefined,
    autoRollback: fallible && chance(0.8),
    production: serves && chance(0.6) ? ["east"] : pick([["east"], ["east"], ["east"], ["west"], PRODUCTION]),
    gate: gated ? pick(["staging", "production"] as const) : undefined,
    rollout: pick(
      serves
        ? ["deploy", "canary", "canary", build.router ? "canary" : "blue-green", "blue-green"]
        : ["deploy", "deploy", "deploy", "deploy-waves"],
    ),
  };
}

export function deletionOf(name: string): Wish {
  const nothing = { configMaps: [], production: [] };
  return { application: name, version: -1, ...nothing, rollout: "deploy", deletion: true };
}

export const isSound = ({ configMaps, flaw }: Wish) =>
  !flaw && !configMaps.includes(FOREIGN) && !configMaps.includes(CONTESTED);
export const releaseOf = ({ application, version }: Pick<Wish, "application" | "version">) =>
  `${application} ${version}`;

/** The names of the objects that it wants in a cluster. */
export function wantedIn(wish: Wish, cluster: string): string[] {
  if (cluster !== STAGING && !wish.production.includes(cluster)) return [];
  const { serves, router, confides, stamped } = wish;
  const others = [serves && "web", serves && "service", router && "route", confides && "secret", stamped && "stamp"];
  return [...wish.configMaps, ...others.filter(Boolean).map((suffix) => `${wish.application}-${suffix}`)];
}

/** The object that production refuses, if that is its flaw. */
export function refusedIn({ flaw, confides, application, configMaps }: Wish): string | undefined {
  if (flaw !== "refused") return undefined;
  return confides ? `${application}-secret` : configMaps[0];
}

export function specOf(wish: Wish) {
  const { application: name, configMaps, serves, router, confides, stamped, production, gate, rollout } = wish;
  const version = String(wish.version);
  const service = {
    apiVersion: "v1",
    kind: "Service",
    metadata: { name: `${name}-service` },
    spec: { selector: { "app.oam.dev/component": `${name}-web` }, ports: [{ name: `v${version}`, port: 80 }] },
  };
  const secret = {
    apiVersion: "v1",
    kind: "Secret",
    metadata: { name: `${name}-secret`, annotations: { version } },
    stringData: { password: `${HUSH} of ${releaseOf(wish)}` },
  };
  const plain = [
    ...configMaps.map((object) => configMap(object, { version })),
    ...(serves ? [service] : []),
    ...(router ? [routeOf(router, name, version)] : []),
    ...(confides ? [secret] : []),
  ];
  // Sooner than the progress deadline, which lies beyond the end of most storms.
  const limit = wish.flaw === "crashes" ? { timeout: "12s" } : {};
  const gateBefore = (next: Wish["gate"]) =>
    gate === next ? [step("gate", "suspend", { message: releaseOf(wish) })] : [];
  return application(name, {
    components: [
      objects("plain", ...plain),
      ...(serves ? [webservice(`${name}-web`, { image: `web:${version}` })] : []),
      ...(stamped ? [{ name: `${name}-stamp`, type: "stamp", properties: { version, image: "stamp:0" } }] : []),
    ],
    policies: [
      policy("topology", { clusters: [STAGING] }, "staging"),
      policy("topology", { clusters: production }, "production"),
      ...(wish.autoRollback ? [policy("auto-rollback", {})] : []),
    ],
    steps: [
      ...gateBefore("staging"),
      deploy("staging", "staging"),
      ...gateBefore("production"),
      step("production", rollout, { policies: ["production"], ...ROLLOUTS[rollout] }, limit),
    ],
  });
}

/** Where each kind carries the version. */
export const VERSION_FIELDS = {
  ConfigMap: { path: ["data", "version"], prefix: "" },
  Service: { path: ["spec", "ports", 0, "name"], prefix: "v" },
  Deployment: { path: ["spec", "template", "spec", "containers", 0, "image"], prefix: "web:" },
  Secret: { path: ["metadata", "annotations", "version"], prefix: "" },
  HTTPRoute: { path: ["spec", "hostnames", 0], prefix: "v" },
  VirtualService: { path: ["spec", "hosts", 0], prefix: "v" },
  Ingress: { path: ["spec", "rules", 0, "host"], prefix: "v" },
};

export function versionOf(object: KubeObject): number {
  const { path, prefix } = VERSION_FIELDS[object.kind];
  return Number(String(valueAt(object, path)).slice(prefix.length));
}

/** The version of an Application as it was submitted. */
export const versionIn = (submitted: unknown) =>
  Number(valueAt(submitted, ["spec", "components", 0, "properties", "objects", 0, "data", "version"]));

export const ownerOf = (object: KubeObject) => object.metadata.labels?.["app.oam.dev/name"] ?? "";
