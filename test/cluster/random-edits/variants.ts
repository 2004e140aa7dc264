// Valid manifests of the common kinds, each put together from independent choices.
import { type Json, type JsonObject, type Path, withValueAt } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { crd, service, workload } from "../../support/manifests.ts";

/** Fields that are valid only together. A variant gives a value for each path, or leaves it out. */
export interface Choice {
  paths: Path[];
  variants: (Json | undefined)[][];
}

export interface Family {
  base: KubeObject;
  choices: Choice[];
  /** Where its pod's spec is. */
  pod?: Path;
}

const one = (path: Path, ...values: Json[]): Choice => ({
  paths: [path],
  variants: [[], ...values.map((value) => [value])],
});
const keyOf = (name: string) => ({ name, key: "key", optional: false });

const HANDLERS = [
  { httpGet: { path: "/", port: 80 } },
  { httpGet: { path: "/health", port: 8080, scheme: "HTTPS" } },
  { exec: { command: ["true"] } },
];
const PROBES = [...HANDLERS, { tcpSocket: { port: 80 }, periodSeconds: 5 }, { grpc: { port: 90 }, timeoutSeconds: 3 }];
const SOURCES = [
  { emptyDir: {} },
  { emptyDir: { medium: "Memory" } },
  { configMap: { name: "settings" } },
  { secret: { secretName: "settings" } },
  { hostPath: { path: "/srv" } },
  { persistentVolumeClaim: { claimName: "data" } },
];

function podChoices(pod: Path): Choice[] {
  const main = [...pod, "containers", 0];
  const mode = (source: JsonObject) => [{ name: "MODE", ...source }];
  const port = (name: string | undefined, containerPort: number, protocol?: string) => ({
    name,
    containerPort,
    protocol,
  });
  const alias = (ip: string, name: string) => ({ ip, hostnames: [name] });
  return [
    { paths: [[...main, "image"]], variants: [["shop:1"], ["shop:2"], ["shop:latest"]] },
    one([...main, "args"], ["a"], ["a", "b"]),
    one(
      [...main, "env"],
      mode({ value: "live" }),
      [...mode({ value: "debug" }), { name: "LEVEL", value: "$(MODE)" }],
      mode({ value: "" }),
      mode({ valueFrom: { configMapKeyRef: keyOf("settings") } }),
      mode({ valueFrom: { secretKeyRef: keyOf("settings") } }),
      mode({ valueFrom: { fieldRef: { fieldPath: "metadata.name" } } }),
      [...mode({ value: "first" }), ...mode({ value: "last" })],
      [...mode({ value: "a" }), { name: "LEVEL", value: "$(MODE)" }, ...mode({ value: "$(MODE) b" })],
    ),
    one(
      [...main, "ports"],
      [port("http", 80)],
      [port("http", 8080)],
      [port(undefined, 80)],
      [port("http", 80), port("metrics", 80)],
      [port("metrics", 80), port("http", 9090)],
      [port("dns", 53, "UDP"), port("http", 53, "TCP")],
    ),
    one([...main, "livenessProbe"], ...PROBES),
    one([...main, "readinessProbe"], ...PROBES),
    one([...main, "lifecycle"], ...HANDLERS.map((preStop) => ({ preStop })), { preStop: { sleep: { seconds: 1 } } }),
    one(
      [...main, "resources"],
      { requests: { cpu: "500m" } },
      { limits: { cpu: "100m", memory: "1Gi" } },
      { requests: { memory: "2Gi" }, limits: { cpu: "1" } },
    ),
    one(
      [...main, "securityContext"],
      { privileged: true },
      { allowPrivilegeEscalation: false },
      { seccompProfile: { type: "RuntimeDefault" } },
      { seccompProfile: { type: "Localhost", localhostProfile: "shop.json" } },
    ),
    {
      paths: [
        [...pod, "volumes"],
        [...main, "volumeMounts"],
      ],
      variants: [
        [],
        [[{ name: "data" }]],
        ...SOURCES.map((source, index) => {
          const name = index % 3 === 2 ? "other" : "data";
          return [[{ name, ...source }], [{ name, mountPath: index % 2 ? "/data" : "/mnt" }]];
        }),
      ],
    },
    one(
      [...pod, "hostAliases"],
      [alias("10.0.0.1", "db")],
      [alias("10.0.0.1", "db"), alias("10.0.0.1", "cache")],
      [alias("10.0.0.1", "db"), alias("10.0.0.2", "queue"), alias("10.0.0.1", "search")],
    ),
    {
      paths: [
        [...pod, "dnsPolicy"],
        [...pod, "dnsConfig"],
      ],
      variants: [[], ["Default"], ["None", { nameservers: ["10.0.0.10"] }], [undefined, { searches: ["shop.test"] }]],
    },
    one([...pod, "serviceAccountName"], "shop", "other"),
    one([...pod, "imagePullSecrets"], [{ name: "a" }], [{ name: "a" }, { name: "b" }, { name: "a" }]),
    one([...pod, "tolerations"], [{ key: "spot", operator: "Exists" }], [{ key: "gpu", value: "1" }]),
  ];
}

const POD = ["spec", "template", "spec"];
const rolling = (rollingUpdate: JsonObject) => ({ type: "RollingUpdate", rollingUpdate });

/** None has a pod, which keeps a seed quick. */
function workloads(): Family[] {
  const family = (base: KubeObject, ...choices: Choice[]) => ({
    base,
    pod: POD,
    choices: [...choices, ...podChoices(POD)],
  });
  const cronPod = ["spec", "jobTemplate", ...POD];
  const jobTemplate = { spec: workload("Job").spec };
  return [
    family(
      workload("Deployment", { spec: { replicas: 0 } }),
      one(["spec", "strategy"], { type: "Recreate" }, rolling({ maxSurge: 0, maxUnavailable: 1 }), {
        rollingUpdate: { maxUnavailable: 0 },
      }),
      {
        paths: [
          ["spec", "minReadySeconds"],
          ["spec", "progressDeadlineSeconds"],
        ],
        variants: [[], [300], [undefined, 200]],
      },
    ),
    family(
      workload("StatefulSet", { spec: { replicas: 0, serviceName: "web" } }),
      one(["spec", "updateStrategy"], { type: "OnDelete" }, rolling({ partition: 1 }), { type: "RollingUpdate" }),
    ),
    family(
      workload("DaemonSet", { pod: { nodeSelector: { matches: "nothing" } } }),
      one(
        ["spec", "updateStrategy"],
        { type: "OnDelete" },
        rolling({ maxSurge: 1, maxUnavailable: 0 }),
        rolling({ maxUnavailable: 2 }),
      ),
    ),
    {
      base: {
        apiVersion: "batch/v1",
        kind: "CronJob",
        metadata: { name: "web" },
        spec: { suspend: true, jobTemplate },
      },
      pod: cronPod,
      choices: [
        { paths: [["spec", "schedule"]], variants: [["0 0 1 1 *"], ["@yearly"]] },
        one(["spec", "concurrencyPolicy"], "Forbid", "Replace"),
        {
          paths: ["completionMode", "completions", "backoffLimitPerIndex"].map((field) => [
            "spec",
            "jobTemplate",
            "spec",
            field,
          ]),
          variants: [[], ["NonIndexed"], ["Indexed", 2], ["Indexed", 3, 1]],
        },
        ...podChoices(cronPod),
      ],
    },
  ];
}

function serviceFamily(): Family {
  const fields = ["type", "externalTrafficPolicy", "loadBalancerSourceRanges", "externalName", "ports"];
  const http = { name: "http", port: 80 };
  const portLists = [
    [{ port: 80 }],
    [{ port: 8081 }],
    [http],
    [{ ...http, port: 8081, targetPort: 80 }],
    [http, { name: "metrics", port: 9090 }],
    [
      { name: "metrics", port: 80 },
      { name: "http", port: 9090, targetPort: "web" },
    ],
    [http, { name: "quic", port: 80, protocol: "UDP" }],
  ];
  const types = [
    [undefined, undefined, undefined, undefined],
    ["ClusterIP", undefined, undefined, undefined],
    ["NodePort", undefined, undefined, undefined],
    ["NodePort", "Local", undefined, undefined],
    ["LoadBalancer", "Local", undefined, undefined],
    ["LoadBalancer", undefined, ["10.0.0.0/8"], undefined],
    ["ExternalName", undefined, undefined, "shop.test"],
  ];
  const fixed = [80, 8081].map((port) => [
    "NodePort",
    undefined,
    undefined,
    undefined,
    [{ ...http, port, nodePort: 30021 }],
  ]);
  return {
    base: service("web", {}),
    choices: [
      {
        paths: fields.map((field) => ["spec", field]),
        variants: [...types.flatMap((type) => portLists.map((ports) => [...type, ports])), ...fixed, ...fixed],
      },
      one(["spec", "selector"], { app: "web" }, { tier: "front" }),
      {
        paths: [
          ["spec", "sessionAffinity"],
          ["spec", "sessionAffinityConfig"],
        ],
        variants: [[], ["None"], ["ClientIP"], ["ClientIP", { clientIP: { timeoutSeconds: 60 } }]],
      },
    ],
  };
}

function ingressFamily(): Family {
  const backends = [
    { service: { name: "web", port: { number: 80 } } },
    { service: { name: "web", port: { name: "http" } } },
    { resource: { apiGroup: "shop.test", kind: "Bucket", name: "assets" } },
  ];
  const rules = backends.map((backend) => [{ http: { paths: [{ path: "/", pathType: "Prefix", backend }] } }]);
  return {
    base: { apiVersion: "networking.k8s.io/v1", kind: "Ingress", metadata: { name: "web" } },
    choices: [
      one(["spec", "defaultBackend"], ...backends),
      { paths: [["spec", "rules"]], variants: rules.map((list) => [list]) },
      one(["spec", "tls"], [{ secretName: "a" }], [{ secretName: "b", hosts: ["shop.test"] }]),
      one(["spec", "ingressClassName"], "nginx", "alb"),
    ],
  };
}

function dataFamilies(): Family[] {
  const metadata = { name: "web" };
  const both = (first: string, second: string, variants: Choice["variants"]) => ({
    paths: [
      [first, "a"],
      [second, "a"],
    ],
    variants,
  });
  return [
    {
      base: { apiVersion: "v1", kind: "ConfigMap", metadata },
      choices: [both("data", "binaryData", [[], ["1"], ["2"], [undefined, "AAEC"]]), one(["data", "b.conf"], "x", "")],
    },
    {
      base: { apiVersion: "v1", kind: "Secret", metadata },
      choices: [
        both("data", "stringData", [[], ["c2VjcmV0LW9uZQ=="], [undefined, "secret-two"]]),
        one(["data", "b"], "c2VjcmV0LXRocmVl"),
      ],
    },
  ];
}

const text = { type: "string" };
const located = { type: "object", required: ["url"], properties: { url: text, ref: { ...text, default: "main" } } };

export const WIDGETS = crd("random-edits", {
  settings: { type: "object", additionalProperties: text },
  theirs: { type: "object", additionalProperties: text },
  anything: { type: "object", "x-kubernetes-preserve-unknown-fields": true },
  source: {
    type: "object",
    properties: { git: located, oci: located },
    "x-kubernetes-validations": [{ rule: "has(self.git) != has(self.oci)" }],
  },
  storage: {
    type: "object",
    properties: { size: text, claim: text },
    oneOf: [{ required: ["size"] }, { required: ["claim"] }],
  },
  tags: { type: "array", items: text, "x-kubernetes-list-type": "set" },
  listeners: {
    type: "array",
    maxItems: 8,
    items: {
      type: "object",
      required: ["name", "port"],
      properties: { name: { ...text, maxLength: 9 }, port: { type: "integer" } },
    },
    "x-kubernetes-list-type": "map",
    "x-kubernetes-list-map-keys": ["name"],
    "x-kubernetes-validations": [{ rule: "self.all(a, self.exists_one(b, a.port == b.port))" }],
  },
});

function widgetFamily(): Family {
  const listener = (name: string, port: number) => ({ name, port });
  return {
    base: WIDGETS.resource({}),
    choices: [
      one(["spec", "settings"], {}, { a: "1" }, { a: "2", b: "1" }),
      one(["spec", "anything"], {}, { a: { b: 1 } }, { a: {} }, { a: [1, 2] }, { a: "text" }),
      one(["spec", "source"], { git: { url: "a" } }, { git: { url: "a", ref: "next" } }, { oci: { url: "b" } }),
      one(["spec", "storage"], { size: "1Gi" }, { claim: "data" }),
      one(["spec", "tags"], [], ["a"], ["b", "a"]),
      one(["spec", "listeners"], [], [listener("a", 80)], [listener("b", 80)], [listener("a", 81), listener("b", 80)]),
    ],
  };
}

export const FAMILIES: Family[] = [...workloads(), serviceFamily(), ingressFamily(), ...dataFamilies(), widgetFamily()];

/** The family's manifest with one variant of each choice. */
export function manifestOf({ base, choices }: Family, picks: readonly number[]): KubeObject {
  let manifest: Json = base;
  for (const [index, { paths, variants }] of choices.entries()) {
    for (const [position, path] of paths.entries()) {
      const value = variants[picks[index] ?? 0]?.[position];
      if (value !== undefined) manifest = withValueAt(manifest, path, value);
    }
  }
  return JSON.parse(JSON.stringify(manifest));
}
