import type { Fields } from "./fields.ts";

const ALL = /./;

/** Common kinds that only configure something else. No controller owes them a status. */
const STATUSLESS = new Map<string, RegExp>([
  ["argoproj.io", /^(AppProject|(Cluster)?(Analysis|Workflow)Template)$/],
  ["crd.k8s.amazonaws.com", /^ENIConfig$/],
  ["elbv2.k8s.aws", /^IngressClassParams$/],
  ["extensions.istio.io", ALL],
  ["k8s.cni.cncf.io", /^NetworkAttachmentDefinition$/],
  ["networking.istio.io", ALL],
  ["secrets-store.csi.x-k8s.io", /^SecretProviderClass$/],
  ["security.istio.io", ALL],
  ["snapshot.storage.k8s.io", /^VolumeSnapshotClass$/],
  ["telemetry.istio.io", ALL],
  ["traefik.containo.us", ALL],
  ["traefik.io", ALL],
  ["vpcresources.k8s.aws", /^SecurityGroupPolicy$/],
]);

export function isStatusless(object: Fields): boolean {
  return STATUSLESS.get(object.group)?.test(object.kind) ?? false;
}
