import { posix } from "node:path";
import { writeYaml } from "../shared/model/yaml.ts";
import type { FoundPackage } from "./find-packages.ts";
import { SCHEMA_FILE } from "./scaffold.ts";

/** The Application in apps/ that takes a chart or overlay to staging, and after an approval to production. */
export function packageApplication(name: string, found: FoundPackage): string {
  const fromApps = (path: string) => {
    const relative = posix.relative("/apps", `/${path}`);
    return relative.startsWith("../") ? relative : relative === ".." ? "../" : `./${relative}`;
  };
  const component =
    found.type === "chart"
      ? { name, type: "helmchart", properties: { chart: { source: fromApps(found.path) } } }
      : { name, type: "kustomize", properties: { path: fromApps(found.staging) } };
  const policiesOf = (stage: "staging" | "production") => {
    const path = found[stage];
    const properties =
      found.type === "chart"
        ? path && { valuesFiles: [fromApps(path)] }
        : path !== found.staging && { path: fromApps(found[stage]) };
    return [
      { name: stage, type: "topology", properties: { clusters: ["local"], namespace: `${name}-${stage}` } },
      ...(properties
        ? [{ name: `${stage}-files`, type: "override", properties: { components: [{ name, properties }] } }]
        : []),
    ];
  };
  const deploy = (stage: "staging" | "production") => ({
    name: `to-${stage}`,
    type: "deploy",
    properties: { policies: policiesOf(stage).map((policy) => policy.name) },
  });
  const gate = {
    name: "sign-off",
    type: "approval",
    properties: { message: "Staging is healthy. Release to production?" },
  };
  // A chart's namespace is created for its release, and an overlay's is not.
  const namespaces = (found.type === "overlay" ? ["staging", "production"] : []).map((stage) => ({
    name: `${stage}-namespace`,
    type: "apply-object",
    properties: { value: { apiVersion: "v1", kind: "Namespace", metadata: { name: `${name}-${stage}` } } },
  }));
  const application = {
    apiVersion: "core.oam.dev/v1beta1",
    kind: "Application",
    metadata: { name },
    spec: {
      components: [component],
      policies: [...policiesOf("staging"), ...policiesOf("production")],
      workflow: { steps: [...namespaces, deploy("staging"), gate, deploy("production")] },
    },
  };
  return `# yaml-language-server: $schema=../${SCHEMA_FILE}\n${writeYaml(application)}`;
}
