import type { JsonObject } from "../../shared/model/json.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { proxyCluster } from "./cluster-proxy.ts";
import type { World } from "./world.ts";

/** A Deployment, StatefulSet or DaemonSet, whose pods behave as the image's name says. */
export function workload(kind: string, name: string, image: string, spec: JsonObject = {}, pod = {}): KubeObject {
  const labels = { app: name };
  const template = { metadata: { labels }, spec: { containers: [{ name: "main", image }], ...pod } };
  return {
    apiVersion: "apps/v1",
    kind,
    metadata: { name },
    spec: { selector: { matchLabels: labels }, template, ...spec },
  };
}

const podSpec = (image: string) => ({ restartPolicy: "Never", containers: [{ name: "main", image }] });

export function job(name: string, image: string, spec: JsonObject = {}): KubeObject {
  const template = { spec: podSpec(image) };
  return { apiVersion: "batch/v1", kind: "Job", metadata: { name }, spec: { backoffLimit: 0, template, ...spec } };
}

export function barePod(name: string, image: string): KubeObject {
  return { apiVersion: "v1", kind: "Pod", metadata: { name }, spec: podSpec(image) };
}

/** A step's object goes to `default` unless it names a namespace. */
export function inNamespace({ namespace }: World, object: KubeObject): KubeObject {
  return { ...object, metadata: { ...object.metadata, namespace } };
}

/** Counts the applies that find no such object, and so start it. */
export async function countStarts(world: World, kind: "Job" | "Pod", name: string) {
  const [proxy, kube] = [await proxyCluster(world), world.kube()];
  const counter: { starts: number; loseNextAnswer?: boolean; onStart?(): void } = { starts: 0 };
  proxy.rule = async ({ method, url = "", headers }) => {
    const isApply = method === "PATCH" && headers["content-type"]?.includes("apply") && !url.includes("dryRun");
    if (!isApply || !url.includes(`/${kind.toLowerCase()}s/${name}?`) || (await kube.get(kind, name))) return "pass";
    counter.starts += 1;
    counter.onStart?.();
    const verdict = counter.loseNextAnswer ? "lose-answer" : "pass";
    counter.loseNextAnswer = false;
    return verdict;
  };
  return counter;
}
