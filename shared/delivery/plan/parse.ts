import * as z from "zod";
import { parseHealthRule } from "../../health/health-rule.ts";
import { asUntranslated, type OlderForm, separateOlderForm } from "../../legacy/older-form.ts";
import { V1ALPHA2_PARSERS } from "../../legacy/v1alpha2.ts";
import { type Application, parseApplication } from "../../model/application.ts";
import { parsePolicy, parseWorkflow, parseWorkflowRun } from "../../model/external.ts";
import { type Json, type JsonObject, toJsonObject } from "../../model/json.ts";
import {
  type CatalogKind,
  isOamKind,
  isSystemKind,
  livesInTable,
  OAM_KINDS,
  type RunnableKind,
} from "../../model/kinds.ts";
import { withoutAppliedValues } from "../../model/last-applied.ts";
import { boundedText } from "../../model/limits.ts";
import { DEFAULT_NAMESPACE, type KubeObject, metadataSchema, SYSTEM_NAMESPACE } from "../../model/object.ts";
import { didYouMean, InvalidInputError } from "../../model/problem.ts";
import { parseWith } from "../../model/schema.ts";
import { MASK } from "../../model/secrets.ts";
import { parseDefinition } from "../../render/definition-object.ts";
import { parseFreezeWindow } from "../../rules/freeze-window.ts";
import { parseGuardrail } from "../../rules/guardrail.ts";
import { parseActionDefinition } from "../../trigger-spec/action-definition.ts";
import { parseTriggerService } from "../../trigger-spec/spec.ts";

/** One submitted OAM object. `object` is what is stored: it has a namespace, and nothing that a server adds. */
export type Parsed = { object: KubeObject; namespace: string; name: string } & (
  | { kind: RunnableKind; application: Application; runContext?: JsonObject; older?: OlderForm }
  | { kind: CatalogKind; application?: undefined }
);

/** For the kinds that are not definitions. */
const PARSERS: Partial<Record<CatalogKind, (object: KubeObject) => unknown>> = {
  Policy: parsePolicy,
  Workflow: parseWorkflow,
  TriggerService: parseTriggerService,
  Definition: parseActionDefinition,
  Guardrail: parseGuardrail,
  FreezeWindow: parseFreezeWindow,
  HealthRule: parseHealthRule,
  ...V1ALPHA2_PARSERS,
};

const envelopeSchema = z.looseObject(
  { apiVersion: z.string(), kind: z.string() },
  "expected an object with apiVersion and kind",
);

/** Throws InvalidInputError. Without `namespace`, definitions and rules go to vela-system and the rest to default. */
export function parseOamObject(written: Json, namespace?: string): Parsed {
  const trimmed = withoutAppliedValues(written);
  const text = boundedText(trimmed);
  const { value, older } = separateOlderForm(trimmed);
  const { status: _status, ...envelope } = parseWith(envelopeSchema, value);
  const { apiVersion, kind } = envelope;
  if (!isOamKind(kind) || !livesInTable(envelope)) {
    const hint =
      didYouMean(
        kind,
        OAM_KINDS.filter((known) => known !== kind),
      ) || "; put other objects in a k8s-objects component";
    throw new InvalidInputError([
      { path: ["kind"], message: `${kind} in ${apiVersion} is not an OAM kind that Skysail takes${hint}` },
    ]);
  }
  if (text.includes(MASK)) {
    throw new InvalidInputError(
      `this holds the placeholder "${MASK}", as Skysail shows secrets; put the real value back`,
    );
  }
  const given = parseWith(metadataSchema, envelope.metadata, ["metadata"]);
  const fallback = namespace ?? (isSystemKind(kind) ? SYSTEM_NAMESPACE : DEFAULT_NAMESPACE);
  const metadata = { ...given, namespace: given.namespace ?? fallback };
  const object = toJsonObject({ ...envelope, metadata }) as KubeObject;
  const base = { object, namespace: metadata.namespace, name: metadata.name };
  if (older)
    return {
      ...base,
      object: asUntranslated(object),
      kind: "Application",
      application: parseApplication(object),
      older,
    };
  if (kind === "Application") return { ...base, kind, application: parseApplication(object) };
  if (kind === "WorkflowRun") {
    const { application, context } = parseWorkflowRun(object, metadata.namespace);
    return { ...base, kind, application, runContext: context };
  }
  (PARSERS[kind] ?? parseDefinition)(object);
  return { ...base, kind };
}
