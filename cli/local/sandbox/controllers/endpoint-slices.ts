import { contentHash, type JsonObject } from "../../../../shared/model/json.ts";
import type { KubeObject } from "../../../../shared/model/object.ts";
import { mapAt, mapsAt, textAt } from "../fields.ts";
import type { State } from "../state.ts";
import { selectorTag } from "../tags.ts";
import { hasEnded } from "./kubelet.ts";
import { add, draft, labelled, remove, update } from "./objects.ts";
import { childrenOf, ownedBy, selects } from "./ownership.ts";
import { isReady } from "./pods.ts";
import type { Controller } from "./turn.ts";

/** The Services that send their traffic to a pod. */
export function servicesOf(state: State, { metadata: { namespace, labels = {} } }: KubeObject): KubeObject[] {
  return Object.entries(labels)
    .flatMap((pair) => state.tagged([selectorTag(namespace, pair)]))
    .map(([, service]) => service)
    .filter((service) => selects({ matchLabels: mapAt(service, "spec", "selector") })(labels));
}

/** Keeps a slice for each set of port numbers among a Service's pods, or one empty slice while it has no pods. */
export const listEndpoints: Controller = (turn, service) => {
  const { name, namespace, uid } = service.metadata;
  const spec = mapAt(service, "spec");
  const selective = Object.keys(mapAt(spec, "selector")).length > 0 && spec.type !== "ExternalName";
  const isBehind = (pod: KubeObject) => !hasEnded(pod) && textAt(pod, "status", "podIP") !== "";
  const slices = new Map<string, { ports: JsonObject[] | null; endpoints: JsonObject[] | null }>();
  const nameFor = (ports: unknown) => `${name}-${contentHash([uid, ports]).slice(0, 5)}`;
  for (const pod of selective ? labelled(turn.state, "Pod", namespace, mapAt(spec, "selector")).filter(isBehind) : []) {
    const ports = portsOf(service, pod);
    const endpoints = [...(slices.get(nameFor(ports))?.endpoints ?? []), endpointOf(service, pod)];
    slices.set(nameFor(ports), { ports, endpoints });
  }
  if (selective && slices.size === 0) slices.set(nameFor(null), { ports: null, endpoints: null });

  const labels = {
    ...service.metadata.labels,
    "kubernetes.io/service-name": name,
    "endpointslice.kubernetes.io/managed-by": "endpointslice-controller.k8s.io",
  };
  for (const live of childrenOf(turn, service, "EndpointSlice")) {
    const content = slices.get(live.metadata.name);
    if (content) update(turn, live, { ...live, metadata: { ...live.metadata, labels }, ...content });
    else remove(turn, live);
    slices.delete(live.metadata.name);
  }
  for (const [sliceName, content] of slices) {
    add(
      turn,
      draft(
        turn,
        "EndpointSlice",
        { name: sliceName, labels, ...ownedBy(service) },
        { addressType: "IPv4", ...content },
      ),
    );
  }
};

function portsOf(service: KubeObject, pod: KubeObject): JsonObject[] {
  const offered = mapsAt(pod, "spec", "containers").flatMap((container) => mapsAt(container, "ports"));
  return mapsAt(service, "spec", "ports").flatMap(({ name = "", protocol, targetPort, appProtocol }) => {
    const port =
      typeof targetPort === "string" ? offered.find((one) => one.name === targetPort)?.containerPort : targetPort;
    return port === undefined ? [] : [{ name, protocol, port, appProtocol }];
  });
}

function endpointOf(service: KubeObject, pod: KubeObject): JsonObject {
  const { name, namespace, uid, deletionTimestamp } = pod.metadata;
  const [serving, terminating] = [isReady(pod), deletionTimestamp !== undefined];
  const ready = mapAt(service, "spec").publishNotReadyAddresses === true || (serving && !terminating);
  return {
    addresses: [textAt(pod, "status", "podIP")],
    conditions: { ready, serving, terminating },
    targetRef: { kind: "Pod", namespace, name, uid },
    nodeName: mapAt(pod, "spec").nodeName,
  };
}
