import type { Judge } from "../checks.ts";
import type { Fields } from "../fields.ts";
import { ACK } from "./ack.ts";
import { CERT_MANAGER } from "./cert-manager.ts";
import { CLOUDNATIVE_PG } from "./cloudnative-pg.ts";
import { CROSSPLANE } from "./crossplane.ts";
import { GATEWAY_API } from "./gateway-api.ts";
import { KNATIVE } from "./knative.ts";
import { PROMETHEUS } from "./prometheus.ts";
import { KARPENTER, KEDA } from "./scalers.ts";
import { EXTERNAL_SECRETS, SEALED_SECRETS } from "./secrets.ts";
import { STRIMZI } from "./strimzi.ts";

const RULES = [
  ACK,
  CERT_MANAGER,
  CLOUDNATIVE_PG,
  ...CROSSPLANE,
  ...EXTERNAL_SECRETS,
  GATEWAY_API,
  KARPENTER,
  KEDA,
  KNATIVE,
  PROMETHEUS,
  SEALED_SECRETS,
  STRIMZI,
].flatMap(({ groups, kinds }) =>
  Object.entries(kinds).map(([pattern, judge]) => ({ groups, kinds: new RegExp(`^(?:${pattern})$`), judge })),
);

export function projectRuleFor({ group, kind }: Fields): Judge | undefined {
  return RULES.find(({ groups, kinds }) => groups.test(group) && kinds.test(kind))?.judge;
}
