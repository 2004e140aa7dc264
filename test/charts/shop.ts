import { type Json, valueAt } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { application } from "../support/applications.ts";
import { skysail } from "../support/cli.ts";
import type { World } from "../support/world.ts";

export type Texts = Record<string, string>;

export function under(folder: string, files: Texts): Texts {
  return Object.fromEntries(Object.entries(files).map(([path, text]) => [`${folder}/${path}`, text]));
}

export function deployment(name: string, image: string, replicas: string | number = 1): string {
  return `apiVersion: apps/v1
kind: Deployment
metadata:
  name: ${name}
spec:
  replicas: ${replicas}
  selector:
    matchLabels:
      app: ${name}
  template:
    metadata:
      labels:
        app: ${name}
    spec:
      containers:
        - name: main
          image: ${image}
`;
}

/** A ConfigMap whose `data` is these lines. */
export function settings(name: string, ...lines: string[]): string {
  return `apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: ${name}\ndata:\n${lines.map((line) => `  ${line}\n`).join("")}`;
}

/** A chart of a Deployment and a ConfigMap, both named after the release. */
export function chart(more: Texts = {}, { name = "shop", version = "1.0.0", rest = "" } = {}): Texts {
  return {
    "Chart.yaml": `apiVersion: v2\nname: ${name}\nversion: ${version}\n${rest}`,
    "values.yaml": "image: shop:1\nreplicas: 1\ngreeting: hello\n",
    "templates/deployment.yaml": deployment("{{ .Release.Name }}", "{{ .Values.image }}", "{{ .Values.replicas }}"),
    "templates/settings.yaml": settings(
      "{{ .Release.Name }}",
      "greeting: {{ .Values.greeting | quote }}",
      "version: {{ .Chart.Version }}",
      "namespace: {{ .Release.Namespace }}",
    ),
    ...more,
  };
}

/** An Application with one component of its own name. */
export function using(name: string, type: string, properties: object, parts: object = {}, component: object = {}) {
  return JSON.stringify(application(name, { components: [{ name, type, properties, ...component }], ...parts }));
}

export async function dataOf(world: World, name: string, cluster?: string, namespace?: string) {
  return (await world.kube(cluster).get("ConfigMap", name, namespace))?.data as Texts | undefined;
}

export function imageOf(object: Json | undefined) {
  return valueAt(object, ["spec", "template", "spec", "containers", 0, "image"]);
}

export async function revisionsOf(world: World, name: string): Promise<number> {
  return (await world.json<unknown[]>("revision", "list", name)).length;
}

/** `skysail dry-run`, which may fail. */
export async function dryRun(file: string, ...flags: string[]) {
  const result = await skysail(["dry-run", "-f", file, "-o", "json", ...flags]);
  const placed: { object: KubeObject }[] = result.code === 0 ? JSON.parse(result.stdout) : [];
  const objects = placed.map(({ object }) => object);
  const find = (kind: string, name?: string) =>
    objects.find((object) => object.kind === kind && (!name || object.metadata.name === name));
  return { ...result, objects, find };
}
