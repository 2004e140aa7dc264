import { expect, test } from "vitest";
import { chart, dataOf, imageOf, settings, under, using } from "../charts/shop.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld } from "../support/world.ts";

test("a chart brings its CRD and its namespace, sees the cluster's kinds, is repaired, and is rolled back", async () => {
  const world = await startWorld({ real: true });
  const [group, namespace] = [`${world.namespace}.example.com`, `${world.namespace}-store`];
  const crd = {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `widgets.${group}` },
    spec: {
      group,
      scope: "Namespaced",
      names: { kind: "Widget", plural: "widgets" },
      versions: [{ name: "v1", served: true, storage: true, schema: { openAPIV3Schema: { type: "object" } } }],
    },
  };
  const files = chart({
    "crds/widgets.json": JSON.stringify(crd),
    "templates/widget.yaml": `apiVersion: ${group}/v1\nkind: Widget\nmetadata:\n  name: one\n`,
    "templates/facts.yaml": settings("facts", 'jobs: "{{ .Capabilities.APIVersions.Has "batch/v1/CronJob" }}"'),
  });
  // The world waits for the controllers in its own namespaces only, so the Deployment stays in one.
  files["templates/deployment.yaml"] =
    files["templates/deployment.yaml"]?.replace("metadata:\n", `metadata:\n  namespace: ${world.namespace}\n`) ?? "";
  const deliver = async (image: string) => {
    const app = using("shop", "helmchart", { chart: { source: "./chart" }, release: { namespace }, values: { image } });
    await world.run("up", "-f", scratchDir({ ...under("chart", files), "app.yaml": app }));
    await world.finish();
    expect(await world.steps("shop")).toMatchObject({ shop: { phase: "succeeded" } });
  };

  await deliver("shop:1");
  expect(await dataOf(world, "facts", "local", namespace)).toEqual({ jobs: "true" });
  expect(await world.kube().list(`${group}/v1:Widget`, namespace)).toHaveLength(1);
  await deliver("shop:2");
  await world.kube().delete("ConfigMap", "facts", namespace);
  await world.resync();
  expect(await dataOf(world, "facts", "local", namespace)).toEqual({ jobs: "true" });
  await world.run("workflow", "rollback", "shop");
  await world.finish();
  expect(imageOf(await world.kube().get("Deployment", "shop"))).toBe("shop:1");
  await world.delete("shop");
  expect(await world.kube().list(`${group}/v1:Widget`, namespace)).toEqual([]);
});
