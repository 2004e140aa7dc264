import { expect, test } from "vitest";
import { type JsonObject, valueAt } from "../../shared/model/json.ts";
import { deployment } from "../adopt/fixtures.ts";
import { application, objects } from "../support/applications.ts";
import { startWorld } from "../support/world.ts";

test("a pod's service account changes and goes, under either of its two field names", async () => {
  const world = await startWorld({ real: true });
  const accountAfter = async (pod: JsonObject) => {
    await world.up(application("shop", { components: [objects("web", deployment("web", {}, pod))] }));
    return valueAt(await world.kube().get("Deployment", "web"), ["spec", "template", "spec", "serviceAccountName"]);
  };
  expect(await accountAfter({ serviceAccountName: "first" })).toBe("first");
  expect(await accountAfter({ serviceAccountName: "second" })).toBe("second");
  expect(await accountAfter({})).toBeUndefined();
  expect(await accountAfter({ serviceAccount: "third" })).toBe("third");
  expect(await accountAfter({ serviceAccount: "fourth" })).toBe("fourth");
  expect(await accountAfter({})).toBeUndefined();

  const settled = await world.kube().get("Deployment", "web");
  await world.resync();
  expect(await world.kube().get("Deployment", "web")).toEqual(settled);

  const path = `/apis/apps/v1/namespaces/${world.namespace}/deployments/web`;
  const byHand = { spec: { template: { spec: { serviceAccountName: "foreign" } } } };
  await world.kube().call("PATCH", path, byHand, "application/merge-patch+json");
  expect(await accountAfter({ hostname: "edited" })).toBe("foreign");
});
