import { valueAt } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { application, configMap, deploy, objects, policy, step, webservice } from "../support/applications.ts";
import type { Random } from "./random.ts";

/** Exists in each cluster from the start, and belongs to nobody. */
export const FOREIGN = "foreign";
/** Any application may ask for it, and only one can have it. */
export const CONTESTED = "contested";
export const STAGING = "staging";
export const PRODUCTION = ["east", "west"];

/** What a user asks for. Every object carries the version, which no other spec of that application has. */
export interface Wish {
  application: string;
  version: number;
  configMaps: string[];
  /** It has a Deployment and a Service too. */
  serves: boolean;
  /** Where it goes after staging. */
  production: string[];
  /** The step that a gate stands before. */
  gate?: "staging" | "production";
  rollout: keyof typeof ROLLOUTS;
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
}

/** There are few to draw from, so that CUE's answers serve many seeds. */
export function drawWish(
  { chance, pick }: Random,
  { application: name, version, serves }: Pick<Wish, "application" | "version" | "serves">,
  { sound = false, gated = version > 1 && chance(serves ? 0.25 : 0.4) }: Leaning = {},
): Wish {
  const configMaps = pick([["a"], ["a"], ["b"], ["a", "b"]]).map((suffix) => `${name}-${suffix}`);
  if (!sound && chance(0.15)) configMaps.push(pick([CONTESTED, CONTESTED, FOREIGN]));
  return {
    application: name,
    version,
    configMaps,
    serves,
    production: serves && chance(0.6) ? ["east"] : pick([["east"], ["east"], ["east"], ["west"], PRODUCTION]),
    gate: gated ? pick(["staging", "production"] as const) : undefined,
    rollout: pick(
      serves
        ? ["deploy", "canary", "canary", "blue-green", "blue-green"]
        : ["deploy", "deploy", "deploy", "deploy-waves"],
    ),
  };
}

export function deletionOf(name: string): Wish {
  const nothing = { configMaps: [], serves: false, production: [] };
  return { application: name, version: -1, ...nothing, rollout: "deploy", deletion: true };
}

export const isSound = ({ configMaps }: Wish) => !configMaps.includes(FOREIGN) && !configMaps.includes(CONTESTED);
export const releaseOf = ({ application, version }: Pick<Wish, "application" | "version">) =>
  `${application} ${version}`;

/** The names of the objects that it wants in a cluster. */
export function wantedIn(wish: Wish, cluster: string): string[] {
  if (cluster !== STAGING && !wish.production.includes(cluster)) return [];
  return [...wish.configMaps, ...(wish.serves ? [`${wish.application}-web`, `${wish.application}-service`] : [])];
}

export function specOf(wish: Wish) {
  const { application: name, configMaps, serves, production, gate, rollout } = wish;
  const version = String(wish.version);
  const service = {
    apiVersion: "v1",
    kind: "Service",
    metadata: { name: `${name}-service` },
    spec: { selector: { "app.oam.dev/component": `${name}-web` }, ports: [{ name: `v${version}`, port: 80 }] },
  };
  const plain = [...configMaps.map((object) => configMap(object, { version })), ...(serves ? [service] : [])];
  const gateBefore = (next: Wish["gate"]) =>
    gate === next ? [step("gate", "suspend", { message: releaseOf(wish) })] : [];
  return application(name, {
    components: [
      objects("plain", ...plain),
      ...(serves ? [webservice(`${name}-web`, { image: `web:${version}` })] : []),
    ],
    policies: [
      policy("topology", { clusters: [STAGING] }, "staging"),
      policy("topology", { clusters: production }, "production"),
    ],
    steps: [
      ...gateBefore("staging"),
      deploy("staging", "staging"),
      ...gateBefore("production"),
      step("production", rollout, { policies: ["production"], ...ROLLOUTS[rollout] }),
    ],
  });
}

/** Where each kind carries the version. */
export const VERSION_FIELDS = {
  ConfigMap: { path: ["data", "version"], prefix: "" },
  Service: { path: ["spec", "ports", 0, "name"], prefix: "v" },
  Deployment: { path: ["spec", "template", "spec", "containers", 0, "image"], prefix: "web:" },
};

export function versionOf(object: KubeObject): number {
  const { path, prefix } = VERSION_FIELDS[object.kind];
  return Number(String(valueAt(object, path)).slice(prefix.length));
}

export const ownerOf = (object: KubeObject) => object.metadata.labels?.["app.oam.dev/name"] ?? "";
