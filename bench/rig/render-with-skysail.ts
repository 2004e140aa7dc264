import { createCue } from "../../shared/cue/evaluator.ts";
import { type Definition, definitionKey } from "../../shared/model/definition.ts";
import type { JsonObject } from "../../shared/model/json.ts";
import type { Revision } from "../../shared/model/revision.ts";
import { renderComponent } from "../../shared/render/component.ts";
import { ASSUMED_CLUSTER_VERSION } from "../../shared/render/context.ts";
import type { RenderWorld } from "../../shared/render/rendered.ts";

const EMPTY_CLUSTER: RenderWorld = {
  clusterVersion: async () => ASSUMED_CLUSTER_VERSION,
  read: async () => undefined,
  call: () => Promise.reject(new Error("the template makes a call")),
};

/** Renders as the worker does, from a definition that a revision has frozen. Returns the `spec` of each object. */
export async function renderer(definition: Definition) {
  const cue = createCue();
  return async (properties: JsonObject): Promise<unknown[]> => {
    const component = { name: "web", type: definition.name, properties };
    const revision: Revision = {
      name: "shop-v1",
      number: 1,
      hash: "",
      definitions: { [definitionKey(definition.kind, definition.name)]: definition },
      policies: [],
      workflow: { mode: { steps: "DAG", subSteps: "DAG" }, steps: [] },
      application: {
        apiVersion: "core.oam.dev/v1beta1",
        kind: "Application",
        metadata: { name: "shop", namespace: "default" },
        spec: { components: [component] },
      },
    };
    const { objects } = await renderComponent(
      { cue, world: EMPTY_CLUSTER },
      { revision, component, placement: { cluster: "local" } },
    );
    return objects.map(({ object }) => object.spec);
  };
}
