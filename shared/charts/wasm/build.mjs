// @ts-check
// Rebuilds the bridges named (`helm`, `kustomize`), or both, which needs Go. With --check, needs no Go and fails if a
// committed build is stale.
import { fileURLToPath } from "node:url";
import { buildOrCheck } from "../../wasm/build-bridge.mjs";

/** Templates and labels can show the version, so it is set as in the releases of the commands. */
const VERSIONS = {
  helm: "helm.sh/helm/v4/internal/version.version=v4.3.2",
  kustomize: "sigs.k8s.io/kustomize/api/provenance.version=v5.8.2",
};

const bridges = Object.entries(VERSIONS);
const named = bridges.filter(([name]) => process.argv.includes(name));
for (const [name, version] of named.length > 0 ? named : bridges) {
  buildOrCheck({
    name,
    folder: fileURLToPath(new URL(name, import.meta.url)),
    alsoFrom: ["../host", "../go.mod", "../go.sum"],
    linkerFlags: `-X ${version}`,
  });
}
