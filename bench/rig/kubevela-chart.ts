import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { type KubeObject, SYSTEM_NAMESPACE } from "../../shared/model/object.ts";
import { parseWith } from "../../shared/model/schema.ts";
import { readYaml } from "../../shared/model/yaml.ts";

const valuesSchema = z.object({
  applicationRevisionLimit: z.number(),
  definitionRevisionLimit: z.number(),
  controllerArgs: z.object({ reSyncPeriod: z.string() }),
  kubeClient: z.object({ qps: z.number(), burst: z.number() }),
  optimize: z.object({ markWithProb: z.number(), disableComponentRevision: z.boolean() }),
  featureGates: z.record(z.string(), z.boolean()),
});

export interface Chart {
  crds: KubeObject[];
  definitions: KubeObject[];
  /** The chart's defaults, where they bear on a delivery to one cluster. */
  flags: string[];
}

/** Reads KubeVela's `vela-core` chart without Helm: the one thing that it fills into a definition is the namespace. */
export function readChart(folder: string): Chart {
  const documentsOf = (file: string) =>
    readYaml(
      readFileSync(file, "utf8").replace(/\{\{ include "systemDefinitionNamespace" \. }}/g, SYSTEM_NAMESPACE),
      file,
    );
  const objectsIn = (part: string) =>
    readdirSync(join(folder, part)).flatMap((name) =>
      documentsOf(join(folder, part, name)).map(({ value }) => value as KubeObject),
    );
  const valuesFile = join(folder, "values.yaml");
  const values = parseWith(valuesSchema, documentsOf(valuesFile)[0]?.value, [valuesFile]);
  const gates = Object.entries(values.featureGates).map(
    ([name, isOn]) => `${name.replace(/^./, (letter) => letter.toUpperCase())}=${isOn}`,
  );
  return {
    crds: objectsIn("crds"),
    definitions: objectsIn("templates/defwithtemplate"),
    flags: [
      `--application-revision-limit=${values.applicationRevisionLimit}`,
      `--definition-revision-limit=${values.definitionRevisionLimit}`,
      `--application-re-sync-period=${values.controllerArgs.reSyncPeriod}`,
      `--kube-api-qps=${values.kubeClient.qps}`,
      `--kube-api-burst=${values.kubeClient.burst}`,
      `--optimize-mark-with-prob=${values.optimize.markWithProb}`,
      `--optimize-disable-component-revision=${values.optimize.disableComponentRevision}`,
      `--feature-gates=${gates.join(",")}`,
    ],
  };
}
