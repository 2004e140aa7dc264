import { authorize, canReach, type Identity } from "../auth/identity.ts";
import { type Login, personOf } from "../auth/login.ts";
import { maskStatus } from "../delivery/inspect/shown.ts";
import { audit } from "../delivery/state/audit.ts";
import { causesOf } from "../delivery/state/authors.ts";
import { command, currentRevision, HEADS, type Head, revisionName } from "../delivery/state/head.ts";
import { unrecordedSecrets } from "../delivery/state/secrets.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { timestamp } from "../model/clock.ts";
import { ConflictError, ForbiddenError } from "../model/errors.ts";
import { type GateRef, gatePath } from "../model/gate-path.ts";
import { idOf, RUNNABLE_KINDS } from "../model/kinds.ts";
import { Redactor } from "../model/secrets.ts";
import { decide, requireGate } from "../workflow/commands.ts";
import { type Decision, type Gate, openGates, type Release } from "../workflow/run.ts";

function describeGate(head: Head, gate: Gate, origin: string) {
  const { kind, namespace, name } = head;
  const { number, by, from } = currentRevision(head);
  const open = !head.deletion && openGates(head.run).some(({ id }) => id === gate.id);
  return {
    application: name,
    namespace,
    step: gate.step,
    url: `${origin}/approvals/${gatePath({ kind, namespace, name, gate: gate.id })}`,
    kind,
    revision: revisionName(head, number),
    submitter: by,
    causedBy: causesOf(head),
    commit: from?.commit,
    message: gate.message,
    since: timestamp(gate.openedAt),
    expiresAt: gate.expiresAt === undefined ? undefined : timestamp(gate.expiresAt),
    ...gate.rule,
    state: open ? "waiting" : gate.verdict ? { approve: "approved", reject: "rejected" }[gate.verdict] : "closed",
    decisions: gate.decisions.map((decision) => ({ ...decision, at: timestamp(decision.at) })),
  };
}
export type GateView = ReturnType<typeof describeGate> & { release?: Release };

/** The gates at which runs are waiting, in the namespaces that the caller can reach. */
export async function waitingGates(
  { store }: CoreServices,
  by: Identity,
  origin: string,
  namespace?: string,
): Promise<GateView[]> {
  if (namespace) authorize(by, "viewer", namespace);
  const lists = await Promise.all(
    RUNNABLE_KINDS.map((kind) => store.records.list(HEADS[kind], { prefix: namespace && `${namespace}/` })),
  );
  return lists
    .flat()
    .filter(({ value: head }) => !head.deletion && canReach(by, head.namespace))
    .flatMap(({ value: head }) => openGates(head.run).map((gate) => describeGate(head, gate, origin)));
}

/** A gate with what it releases. Undefined for one that never was, or whose run has been replaced. */
export async function findGate({ store }: CoreServices, ref: GateRef, origin: string): Promise<GateView | undefined> {
  const head = await store.records.get(HEADS[ref.kind], idOf(ref));
  const gate = head?.run.gates.find(({ id }) => id === ref.gate);
  if (!head || !gate) return undefined;
  const release = gate.release && (await store.blobs.unpack(head.uid, gate.release));
  // It was masked when the gate opened, perhaps by a version that knew of fewer secrets.
  const redactor = new Redactor(await unrecordedSecrets(store, head));
  return { ...maskStatus(describeGate(head, gate, origin), redactor), release: redactor.data(release) };
}

/** Throws ForbiddenError unless the gate's rule lets this person give this verdict. */
export function checkApprover(
  head: Head,
  { rule, step }: Gate,
  by: Identity,
  verdict: Decision["verdict"],
  logins: readonly Login[] = [],
): void {
  authorize(by, "approver", head.namespace);
  if (!rule) return;
  const names = [by.subject, `user:${by.subject}`, ...by.groups.flatMap((group) => [group, `group:${group}`])];
  if (rule.approvers.length > 0 && !rule.approvers.some((approver) => names.includes(approver))) {
    throw new ForbiddenError(`${by.subject} is not among the approvers of step ${step}: ${rule.approvers.join(", ")}`);
  }
  if (rule.excludeSubmitter && verdict === "approve" && causedRevision(head, by.subject, logins)) {
    throw new ForbiddenError(
      `${by.subject} submitted this revision or a part of it, and step ${step} needs someone else's approval`,
    );
  }
}

/** A commit's author or committer is known by an address, which is the subject or the name of its IAM session. */
function causedRevision(head: Head, subject: string, logins: readonly Login[]): boolean {
  const address = subject.replace(/^arn:.*\//, "").toLowerCase();
  return causesOf(head).some(
    (cause) =>
      personOf(cause, logins) === personOf(subject, logins) || (cause.includes("@") && cause.toLowerCase() === address),
  );
}

/** `via` says in the audit log how the decision came, if not with a token. */
export async function decideGate(
  services: CoreServices,
  by: Identity,
  ref: GateRef,
  { verdict, comment, via }: Pick<Decision, "verdict" | "comment"> & { via?: string },
): Promise<void> {
  authorize(by, "approver", ref.namespace);
  await command(services, ref, (head) => {
    if (head.deletion) throw new ConflictError(`${ref.kind} ${ref.name} is being deleted`);
    const at = services.now();
    const gate = requireGate(head.run, ref.gate);
    const { logins } = services.settings;
    checkApprover(head, gate, by, verdict, logins);
    if (!decide(head.run, gate.id, { verdict, comment, by: by.subject, at }, (subject) => personOf(subject, logins)))
      return;
    audit(
      head,
      by.subject,
      at,
      verdict,
      `step ${gate.step}${via ? `, by ${via}` : ""}${comment ? `: ${comment}` : ""}`,
    );
  });
}
