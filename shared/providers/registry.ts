import type { ProviderCall } from "../cue/cue.ts";
import { InvalidInputError } from "../model/problem.ts";
import type { Revision } from "../model/revision.ts";
import { builtin } from "./builtin.ts";
import { config } from "./config.ts";
import { email } from "./email.ts";
import { http } from "./http.ts";
import { kube } from "./kube.ts";
import { metrics } from "./metrics.ts";
import { multicluster } from "./multicluster.ts";
import { oam } from "./oam.ts";
import type { Operation, Provider } from "./operation.ts";
import { query } from "./query.ts";
import { rollout } from "./rollout.ts";
import { terraform } from "./terraform.ts";
import { time } from "./time.ts";
import { util } from "./util.ts";
import { v1alpha2 } from "./v1alpha2.ts";

/** By `#provider`. Each has a CUE package of the same name in definitions/vela/workflow. */
const PROVIDERS: Readonly<Record<string, Provider>> = {
  builtin,
  config,
  email,
  http,
  kube,
  metrics,
  multicluster,
  oam,
  query,
  rollout,
  terraform,
  time,
  util,
  v1alpha2,
};

/** Templates in the older style may name one provider for every call, so no two providers share a `#do`. */
const CATCH_ALL = new Set(["op", "ql"]);

export function findOperation({ provider, operation: name, path }: ProviderCall, revision: Revision): Operation {
  const candidates = Object.entries(PROVIDERS).filter(([key]) => key === provider || CATCH_ALL.has(provider));
  const operation = candidates.find(([, operations]) => Object.hasOwn(operations, name))?.[1][name];
  if (!operation) throw new InvalidInputError(`${path}: the provider "${provider}" has no operation "${name}"`);
  if (operation.applicationOnly && revision.runContext) {
    throw new InvalidInputError(`${path}: "${name}" works on an Application's components, and a WorkflowRun has none`);
  }
  return operation;
}
