// Edits of live objects, in the forms in which kubectl sends them.
import { Agent } from "node:https";
import { without } from "../../../shared/cluster/contradictions.ts";
import { type Json, type Path, valueAt, withValueAt } from "../../../shared/model/json.ts";
import { mergePatchBetween } from "../../../shared/model/merge-patch.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import type { Random } from "../../simulation/random.ts";
import { callApi, realApiServer } from "../../support/api-server.ts";
import { type Family, manifestOf } from "./variants.ts";

const agent = new Agent({ keepAlive: true });

/** The real server, without a handshake for each request. */
export const keptAlive = () => ({ ...realApiServer(), agent });

function pathOf({ apiVersion, kind, metadata: { namespace, name } }: KubeObject): string {
  const plural = kind === "Ingress" ? "ingresses" : `${kind.toLowerCase()}s`;
  return `/${apiVersion === "v1" ? "api" : "apis"}/${apiVersion}/namespaces/${namespace}/${plural}/${name}`;
}

/** Whether the server took it. One that it refuses is not a valid edit, and changes nothing. */
async function send(live: KubeObject, method: string, query: string, body: Json, contentType?: string) {
  const { code, text } = await callApi(keptAlive(), method, `${pathOf(live)}?${query}`, body, contentType);
  if (code >= 300 && ![400, 422, 500].includes(code)) throw new Error(text);
  return code < 300;
}

/** Gives some of a live object's choices other variants. Says what it did, if it was valid. */
export async function editByHand(random: Random, family: Family, live: KubeObject): Promise<string | undefined> {
  const other = manifestOf(
    family,
    family.choices.map(({ variants }) => random.below(variants.length)),
  );
  const paths = [1, 2, 3].flatMap(() => random.pick(family.choices).paths);
  // Lists of containers are in whatever order the last edit left.
  const containers = valueAt(live, [...(family.pod ?? []), "containers"]);
  const main = Array.isArray(containers) ? containers.findIndex((one) => valueAt(one, ["name"]) === "main") : 0;
  const transplant = (target: Json, index: number) =>
    paths.reduce((result, path) => {
      const [value, at] = [valueAt(other, path), path.map((step) => (step === 0 ? index : step))];
      return value === undefined ? without(result, [at]) : withValueAt(result, at, value);
    }, target) as KubeObject;
  const edited = transplant(without(live, [["metadata", "resourceVersion"]]), main);
  const patch = mergePatchBetween(without(live, [["metadata", "resourceVersion"]]) as KubeObject, edited);
  const partial = transplant(family.base, 0);
  const ways = {
    edit: () => send(live, "PATCH", "fieldManager=kubectl-edit", patch),
    replace: () => send(live, "PUT", "fieldManager=kubectl-replace", edited),
    patch: () => send(live, "PATCH", "fieldManager=kubectl-patch", partial, "application/strategic-merge-patch+json"),
    apply: () => send(live, "PATCH", "fieldManager=kubectl&force=true", partial, "application/apply-patch+yaml"),
  };
  // A custom resource takes no strategic patch, and is replaced only with its version.
  const way = random.pick(
    live.kind === "Widget" ? (["edit", "apply"] as const) : (["edit", "edit", "replace", "patch", "apply"] as const),
  );
  const body = way === "edit" || way === "replace" ? patch : partial;
  return (await ways[way]()) ? `${way} ${live.kind} ${JSON.stringify(body)}` : undefined;
}

/** Adds something that contradicts no manifest, and that holds the word `mark`. */
export async function addByHand(random: Random, { pod }: Family, live: KubeObject, mark: string): Promise<string> {
  const appended = (path: Path, item: Json) => {
    const list = valueAt(live, path);
    return withValueAt(live, path, [...(Array.isArray(list) ? list : []), item]);
  };
  const additions = [
    withValueAt(live, ["metadata", "annotations", mark], "1"),
    withValueAt(live, ["metadata", "labels", mark], "1"),
  ];
  if (pod) {
    additions.push(
      appended([...pod, "containers", 0, "env"], { name: mark, value: "1" }),
      appended([...pod, "containers"], { name: mark, image: "proxy:1" }),
      appended([...pod, "volumes"], { name: mark, emptyDir: {} }),
      withValueAt(live, [...pod.slice(0, -1), "metadata", "annotations", mark], "1"),
    );
  }
  if (live.kind === "ConfigMap" || live.kind === "Secret") additions.push(withValueAt(live, ["data", mark], "AAEC"));
  if (live.kind === "Widget") additions.push(withValueAt(live, ["spec", "theirs", mark], "1"));
  const patch = mergePatchBetween(live, random.pick(additions) as KubeObject);
  if (!(await send(live, "PATCH", "fieldManager=injector", patch))) throw new Error(`${mark} was refused`);
  return `add ${live.kind} ${JSON.stringify(patch)}`;
}
