import { STEP_BATCH_SIZE } from "../../functions/limits.ts";
import { connectCluster } from "../../shared/cluster/connect.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import { startApiServer } from "../../test/cluster/global-setup.ts";
import { duration, millisecondsOf, range, rounded, times } from "../figures.ts";
import { OBJECTS_PER_APPLICATION, shop } from "../rig/applications.ts";
import { type Installation, withInstallation } from "../rig/installation.ts";
import { weighted } from "../rig/usage.ts";
import { usageTable } from "../rig/usage-table.ts";
import type { Row } from "../row.ts";

const TARGET = 3;
const AT_ONCE = STEP_BATCH_SIZE * OBJECTS_PER_APPLICATION;

export const deliver: Row = async ({ applications }) => {
  const { kubeconfig, stop } = await startApiServer({ workloads: false });
  const cluster = connectCluster("real", { type: "kubeconfig", kubeconfig });

  /** In batches, as the worker gets its messages. */
  async function applyDirectly(objects: readonly KubeObject[], namespace: string): Promise<number> {
    await cluster.apply({ apiVersion: "v1", kind: "Namespace", metadata: { name: namespace } });
    const moved = objects.map((object) => ({ ...object, metadata: { ...object.metadata, namespace } }));
    return millisecondsOf(async () => {
      while (moved.length > 0) await Promise.all(moved.splice(0, AT_ONCE).map((object) => cluster.apply(object)));
    });
  }

  return withInstallation(async (installation) => {
    await installation.join("local", kubeconfig);
    const warmUp = range(Math.ceil(applications / 10), applications).map((index) => shop(index));
    await installation.deliver(warmUp);
    await applyDirectly(await deliveredObjects(installation, warmUp), "warm-up");

    const shops = range(applications).map((index) => shop(index));
    const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
    const { api, worker } = await installation.deliverInStages(shops);
    const totalMs = performance.now() - start;
    const { user, system } = process.cpuUsage(cpuAtStart);
    await installation.expectDelivered(applications + warmUp.length);
    const directMs = await applyDirectly(await deliveredObjects(installation, shops), "direct");
    const each = (milliseconds: number) => `${rounded(milliseconds / applications)} ms`;
    return {
      work: `Deliver ${applications} applications of ${OBJECTS_PER_APPLICATION} objects to a real API server`,
      figure: `${times(totalMs / directMs)}: ${duration(totalMs)} against ${duration(directMs)}`,
      target: `At most ${TARGET}× a direct apply`,
      met: totalMs <= TARGET * directMs,
      details: `${usageTable("For one application", {
        Submission: weighted([1 / applications, api]),
        Worker: weighted([1 / applications, worker]),
      })}\n\nThe emulated table took ${each((user + system) / 1000)} of CPU besides. The direct apply lasted ${each(directMs)}.`,
    };
  }).finally(() => {
    cluster.close();
    return stop();
  });
};

async function deliveredObjects({ heads, store }: Installation, applications: readonly KubeObject[]) {
  const names = new Set(applications.map(({ metadata }) => metadata.name));
  const objects: KubeObject[] = [];
  for (const { uid, inventory } of (await heads()).filter(({ name }) => names.has(name))) {
    for (const { manifest } of (await store.blobs.unpack(uid, inventory)).entries) {
      const rendered = manifest && (await store.blobs.get(uid, manifest.shipment)).objects[manifest.index];
      if (rendered) objects.push(rendered.object);
    }
  }
  if (objects.length === names.size * OBJECTS_PER_APPLICATION) return objects;
  throw new Error(`${names.size} applications delivered ${objects.length} objects`);
}
