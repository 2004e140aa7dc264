import { expect, test } from "vitest";
import { waitingSuite } from "../delivery/suites/waiting.ts";
import { application, configMap, deploy, objects, policy, webservice } from "../support/applications.ts";
import { workload } from "../support/workloads.ts";
import { startWorld } from "../support/world.ts";

waitingSuite({ real: true });

const SHORT = policy("retry", { rules: [{ progressDeadline: "3s" }] });
const exposed = (rest = {}) =>
  webservice("web", {}, { traits: [{ type: "expose", properties: { type: "LoadBalancer", port: [80] } }], ...rest });

test.for([
  ["apply-component", undefined],
  ["deploy", [deploy("all")]],
] as const)("with %s, a load balancer with no address holds nothing, and shows as unhealthy", async ([, steps]) => {
  const world = await startWorld({ real: true });
  const components = [exposed(), { ...objects("next", configMap("next")), dependsOn: ["web"] }];
  await world.up(application("app", { components, steps: steps && [...steps] }));
  expect(await world.kube().get("ConfigMap", "next")).toBeDefined();
  expect(await world.status("app")).toMatchObject({
    status: "unhealthy",
    workflow: { status: "succeeded" },
    services: [{ healthy: false, traits: [{ healthy: false, message: "ExternalIP: Pending" }] }, { healthy: true }],
  });
  // The test server has no cloud to give one.
  await world.kube().edit("Service", "web/status", { status: { loadBalancer: { ingress: [{ ip: "192.0.2.1" }] } } });
  await world.resync();
  expect((await world.status("app")).status).toBe("running");
});

test("a load balancer's address is waited for when an output needs it", async () => {
  const world = await startWorld({ real: true });
  const outputs = [{ name: "address", valueFrom: "outputs.service.status.loadBalancer.ingress[0].ip" }];
  await world.up(application("app", { components: [exposed({ outputs })], policies: [SHORT] }));
  expect((await world.steps("app")).web).toMatchObject({
    reason: "Timeout",
    message: expect.stringContaining("trait expose: ExternalIP: Pending"),
  });
});

test.for([
  ["Deployment", "exceeded quota"],
  ["StatefulSet", "exceeded quota"],
  ["Deployment", "Unschedulable"],
] as const)("the step of a %s names the cause: %s", async ([kind, cause]) => {
  const world = await startWorld({ real: true });
  const quota = { apiVersion: "v1", kind: "ResourceQuota", metadata: { name: "none" }, spec: { hard: { pods: "0" } } };
  if (cause !== "Unschedulable") {
    await world.kube().create(quota);
    await expect
      .poll(() => world.kube().get("ResourceQuota", "none"), { timeout: 30_000 })
      .toHaveProperty("status.used");
  }
  const web = workload(kind, "web", "nginx", {}, { nodeSelector: { pool: "absent" } });
  await world.submit(application("app", { components: [objects("web", web)] }));
  const message = async () => {
    await world.pass(2_000);
    return (await world.steps("app")).web?.message;
  };
  await expect.poll(message, { timeout: 60_000 }).toContain(cause);
});
