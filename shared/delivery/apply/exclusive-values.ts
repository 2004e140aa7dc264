// Node ports and cluster addresses: values that only one Service in a cluster can hold.
import { type Cluster, ClusterError } from "../../cluster/cluster.ts";
import { without } from "../../cluster/contradictions.ts";
import { type Json, type Path, valueAt } from "../../model/json.ts";
import { describeRef, type KubeObject, type ObjectRef } from "../../model/object.ts";
import { type Entry, entryKey } from "../state/inventory.ts";
import type { Turn } from "./turn.ts";

interface Held {
  field: "nodePort" | "healthCheckNodePort" | "clusterIP";
  path: Path;
  value: Json;
}

const isService = ({ apiVersion, kind }: Pick<ObjectRef, "apiVersion" | "kind">) =>
  apiVersion === "v1" && kind === "Service";

function isTaken(error: unknown): error is ClusterError {
  return error instanceof ClusterError && error.message.includes("already allocated");
}

function heldBy(service: KubeObject): Held[] {
  const indexes = (field: string) => {
    const list = valueAt(service, ["spec", field]);
    return Array.isArray(list) ? [...list.keys()] : [];
  };
  const places: Omit<Held, "value">[] = [
    { field: "clusterIP", path: ["spec", "clusterIP"] },
    ...indexes("clusterIPs").map((index) => ({ field: "clusterIP" as const, path: ["spec", "clusterIPs", index] })),
    ...indexes("ports").map((index) => ({ field: "nodePort" as const, path: ["spec", "ports", index, "nodePort"] })),
    { field: "healthCheckNodePort", path: ["spec", "healthCheckNodePort"] },
  ];
  return places.flatMap((place) => {
    const value = valueAt(service, place.path);
    return value && value !== "None" ? [{ ...place, value }] : [];
  });
}

function contested(wanted: KubeObject, holder: KubeObject): Held[] {
  const held = new Set(heldBy(holder).map(({ value }) => value));
  return heldBy(wanted).filter(({ value }) => held.has(value));
}

/** Throws unless the server would create `desired` once `live` is gone, and with it its hold on any value. */
export async function checkReplacement(cluster: Cluster, desired: KubeObject, live: KubeObject): Promise<void> {
  const inherited = isService(live) ? contested(desired, live) : [];
  // In the order in which the server allocates them. Each is left out only once it is known to be in the way.
  const fields = [...new Set(inherited.map(({ field }) => field))];
  for (let count = 0; ; count++) {
    const paths = inherited.filter(({ field }) => fields.indexOf(field) < count).map(({ path }) => path);
    try {
      await cluster.apply(without(desired, paths) as KubeObject, { dryRun: true, asNew: true });
      return;
    } catch (error) {
      if (!isTaken(error) || count === fields.length) throw error;
    }
  }
}

/**
 * Throws the error on. If another Service of this Application holds the value that was refused, it says so. That one
 * does not give way by itself: it may still be serving, and the run may yet fail.
 */
export async function namingHolder(
  { turn, cluster, entry, manifest }: { turn: Turn; cluster: Cluster; entry: Entry; manifest: KubeObject },
  error: unknown,
): Promise<never> {
  if (!isTaken(error) || !isService(manifest)) throw error;
  for (const other of [...turn.entries.values()]) {
    if (other.cluster !== entry.cluster || !isService(other.ref) || entryKey(other) === entryKey(entry)) continue;
    const holder = await cluster.get(other.ref);
    const [held] = holder ? contested(manifest, holder) : [];
    if (!held) continue;
    const { name, namespace } = other.ref;
    const advice =
      other.run === turn.head.run.id
        ? "give one of the two another"
        : `if this revision no longer has it, it is deleted only after a run succeeds. Release once without the ${held.field}, and then with it; or run \`kubectl delete service ${name} -n ${namespace}\` and \`skysail workflow restart ${turn.head.name} -n ${turn.head.namespace}\``;
    const cause = `the ${held.field} ${held.value} is held by this application's ${describeRef(other.ref)}`;
    throw new ClusterError("invalid", `${error.message}; ${cause}; ${advice}`);
  }
  throw error;
}
