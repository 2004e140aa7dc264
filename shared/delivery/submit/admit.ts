import { givingUpOnOverruns } from "../../cue/overrun.ts";
import { DownloadError } from "../../downloads/download.ts";
import { parseHealthRule, vetHealthRule } from "../../health/health-rule.ts";
import { translate } from "../../legacy/translate.ts";
import { isRegistration, vetComponent } from "../../legacy/vet.ts";
import { allFinished } from "../../model/concurrency.ts";
import { declaredSecrets } from "../../model/declared-secrets.ts";
import type { Json } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { type KubeObject, nameProblems } from "../../model/object.ts";
import { InvalidInputError, type Problem, problemsOf } from "../../model/problem.ts";
import { Redactor } from "../../model/secrets.ts";
import { vetDefinition } from "../../render/vet-definition.ts";
import { parseGuardrail, vetGuardrail } from "../../rules/guardrail.ts";
import { secretsOfUse } from "../plan/find-secrets.ts";
import { type Parsed, parseOamObject } from "../plan/parse.ts";
import type { Edit } from "../state/head.ts";
import type { Provenance } from "../state/provenance.ts";
import { secretFieldsOf } from "../state/secrets.ts";
import type { AdmissionServices } from "../state/services.ts";
import { catalogEdition } from "../state/stored-objects.ts";
import { prepareAcceptance } from "./accept.ts";
import { prepareTriggerService, vetActionDefinition } from "./accept-triggers.ts";
import type { Change } from "./change.ts";
import { Inputs } from "./inputs.ts";
import { authorizeWrite, checkReservation } from "./rights.ts";
import { storeObject } from "./store-object.ts";
import type { Receipt, Verdict } from "./verdict.ts";
import type { AcceptContext } from "./write-head.ts";

/** Of one template, among objects that are submitted together. More would leave no time for the others. */
export const OVERRUNS_ALLOWED = 3;

export interface Submission {
  object: Json;
  from?: Provenance;
  files?: Change["files"];
}

export interface AdmitOptions extends Omit<Change, "from" | "files"> {
  /** For objects that name none. */
  namespace?: string;
  /** Warnings are errors. */
  strict?: boolean;
  /** Edits a new run in the write that starts it. */
  begin?: Edit;
}

/**
 * Checks objects that were submitted together, so that an Application can use a definition that comes with it.
 * Throws ForbiddenError if any is out of the submitter's reach, unless `refuse` turns that into a problem.
 */
export async function check(
  services: AdmissionServices,
  submissions: readonly Submission[],
  options: AdmitOptions & { refuse?(error: unknown): readonly Problem[] },
): Promise<Verdict[]> {
  const impatient = { ...services, cue: givingUpOnOverruns(services.cue, OVERRUNS_ALLOWED) };
  const failed = (error: unknown): Verdict => ({
    errors: [...(options.refuse ?? problemsOf)(error)],
    warnings: [],
    mayPass: error instanceof DownloadError,
  });
  const seen = new Set<string>();
  const verdicts = submissions.map(({ object }): Verdict => {
    try {
      const parsed = parseOamObject(object, options.namespace);
      authorizeWrite(options.by, parsed);
      const subject = `${parsed.kind} ${idOf(parsed)}`;
      const repeated = drawsOnCatalog(parsed) && seen.has(subject);
      seen.add(subject);
      return {
        parsed,
        errors: repeated
          ? [{ path: ["metadata", "name"], message: `${subject} is given twice` }]
          : [...nameProblems(parsed)],
        warnings: [],
      };
    } catch (error) {
      return failed(error);
    }
  });
  const complete = (isDue: (parsed: Parsed) => boolean, accompanying: readonly KubeObject[]) =>
    allFinished(
      verdicts.map(async ({ parsed, errors }, index) => {
        if (!parsed || errors.length > 0 || !isDue(parsed)) return;
        const change = { ...options, from: submissions[index]?.from, files: submissions[index]?.files };
        const context = { ...change, inputs: new Inputs(services.store, accompanying, change) };
        const verdict = withoutSecrets(await prepare(impatient, parsed, context).catch(failed), parsed);
        const refused = options.strict && verdict.warnings.length > 0;
        verdicts[index] = refused
          ? { parsed, errors: [...verdict.errors, ...verdict.warnings], warnings: [] }
          : { ...verdict, parsed };
      }),
    );
  // These are only searched for secrets with what comes beside them, so that need not have passed.
  const given = verdicts.flatMap(({ parsed }) => (parsed ? [parsed.object] : []));
  await complete((parsed) => !drawsOnCatalog(parsed), given);
  const accompanying = verdicts.flatMap(({ parsed, commit }) => (parsed && commit ? [parsed.object] : []));
  await complete(drawsOnCatalog, accompanying);
  return verdicts;
}

/** Problems quote values, and reach a source's status and the logs of CI. */
function withoutSecrets(verdict: Verdict, { object }: Parsed): Verdict {
  const { errors, warnings, secrets = [] } = verdict;
  if (errors.length + warnings.length === 0) return verdict;
  const redactor = new Redactor([...secrets, ...declaredSecrets(object)]);
  return { ...verdict, errors: redactor.problems(errors), warnings: redactor.problems(warnings) };
}

function drawsOnCatalog({ application, kind }: Parsed): boolean {
  return !!application || kind === "TriggerService";
}

/** Stores checked objects, those that Applications draw on first. Receipts keep the verdicts' order. */
export async function commitAll(verdicts: readonly Verdict[]): Promise<Receipt[]> {
  const receipts = new Map<Verdict, Receipt>();
  for (const verdict of verdicts.toSorted(
    (left, right) => Number(!!left.parsed?.application) - Number(!!right.parsed?.application),
  )) {
    if (verdict.commit) receipts.set(verdict, await verdict.commit());
  }
  return verdicts.flatMap((verdict) => receipts.get(verdict) ?? []);
}

/** Checks and stores one object. Throws InvalidInputError. */
export async function submit(services: AdmissionServices, object: Json, options: AdmitOptions & { dryRun?: boolean }) {
  const [verdict] = await check(services, [{ object }], options);
  if (!verdict?.commit || !verdict.parsed)
    throw new (verdict?.mayPass ? DownloadError : InvalidInputError)(verdict?.errors ?? []);
  if (!options.dryRun) await verdict.commit();
  return { parsed: verdict.parsed, warnings: verdict.warnings, secrets: verdict.secrets };
}

async function prepare(services: AdmissionServices, parsed: Parsed, context: AcceptContext): Promise<Verdict> {
  const { kind, namespace, name, object } = parsed;
  if (parsed.application && parsed.older) {
    // Read first, so that an edit of a Component during the translation is not missed.
    const translatedAt = parsed.older.format === "v1alpha2" ? await catalogEdition(services.store) : undefined;
    const modern = await translate(parsed, { ...services, layers: context.inputs.layers, witness: context.inputs });
    const accepted = await prepareAcceptance(services, modern.parsed, { ...context, translatedAt }).catch(
      modern.rethrow,
    );
    return { ...accepted, errors: [], warnings: [...modern.warnings, ...modern.relocate(accepted.warnings)] };
  }
  if (kind === "Component") await vetComponent(services.cue, object);
  if (parsed.application) return { errors: [], ...(await prepareAcceptance(services, parsed, context)) };
  const secrets = await secretsOfUse({ ...services, layers: context.inputs.layers }, parsed);
  const secretFields = secretFieldsOf(object, secrets);
  if (kind === "TriggerService")
    return { ...(await prepareTriggerService(services, parsed, { ...context, secretFields })), secrets };
  const vet = kind === "Definition" ? vetActionDefinition : vetDefinition;
  const vetted =
    kind.endsWith("Definition") && !isRegistration(object)
      ? await vet(services.cue, object)
      : { errors: [], warnings: [] };
  if (vetted.errors.length > 0) return vetted;
  if (kind === "Guardrail") await vetGuardrail(services.cue, parseGuardrail(object));
  if (kind === "HealthRule") await vetHealthRule(services.cue, parseHealthRule(object));
  const warnings = [...vetted.warnings, ...(await checkReservation(services, context.by, parsed))];
  const store = () => storeObject(services, parsed.kind, object, { ...context, secretFields });
  return { errors: [], warnings, secrets, commit: async () => ({ kind, namespace, name, action: await store() }) };
}
