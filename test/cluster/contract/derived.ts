import { expect, it } from "vitest";
import { EVENTUALLY, type Fixture } from "./fixture.ts";

const RBAC = "rbac.authorization.k8s.io/v1";

export function derivedContract(f: Fixture): void {
  it("lists a Service's pods in an EndpointSlice, and says which are ready", async () => {
    const lists = (slice: object) =>
      expect.poll(() => f.list("discovery.k8s.io/v1", "EndpointSlice"), EVENTUALLY).toMatchObject([slice]);
    const spec = { selector: { app: "web" }, ports: [{ name: "web", port: 80, targetPort: "http" }] };
    await f.cluster.apply(f.object("v1", "Service", "web", { spec }));
    const metadata = { labels: { "kubernetes.io/service-name": "web" }, ownerReferences: [{ kind: "Service" }] };
    await lists({ metadata, addressType: "IPv4", endpoints: null });

    const ports = [{ name: "http", containerPort: 8080 }];
    for (const [image, ready] of [
      ["never-ready", false],
      ["web:1", true],
    ] as const) {
      await f.cluster.apply(f.deployment({}, { image, ports }));
      await lists({
        ports: [{ name: "web", port: 8080, protocol: "TCP" }],
        endpoints: [
          { addresses: [expect.stringMatching(/^198\./)], conditions: { ready }, targetRef: { kind: "Pod" } },
        ],
      });
    }
  });

  it("fills an aggregated ClusterRole with the rules of those that it selects", async () => {
    const labels = { part: f.namespace };
    const aggregationRule = { clusterRoleSelectors: [{ matchLabels: labels }] };
    const whole = await f.cluster.apply(f.object(RBAC, "ClusterRole", f.namespace, { aggregationRule }));
    const rules = [{ apiGroups: [""], resources: ["pods"], verbs: ["get"] }];
    await f.cluster.apply(f.object(RBAC, "ClusterRole", `${f.namespace}-part`, { metadata: { labels }, rules }));
    await f.comesTo(whole, { rules });
  });

  it("counts CPU and memory against a quota, and refuses a pod that does not say what it needs", async () => {
    const hard = { "requests.cpu": "1", "limits.memory": "1Gi" };
    const quota = await f.cluster.apply(f.object("v1", "ResourceQuota", "compute", { spec: { hard } }));
    await f.comesTo(quota, { status: { used: { "requests.cpu": "0" } } });
    await f.settled(
      await f.cluster.apply(f.deployment({ replicas: 2 }, { resources: { limits: { cpu: "250m", memory: "256Mi" } } })),
    );
    await f.comesTo(quota, { status: { used: { "requests.cpu": "500m", "limits.memory": "512Mi" } } });
    const refusal = await f.call("POST", "/api/v1/namespaces/NS/pods", f.object("v1", "Pod", "bare", f.podTemplate()));
    expect(refusal).toMatchObject({ code: 403, text: expect.stringContaining("must specify limits.memory for: web") });
  });
}
