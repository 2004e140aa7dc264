import { authorize, canReach, hasRole, type Identity } from "../../auth/identity.ts";
import { isOamKind, isRunnableKind, RULE_KINDS, RUNNABLE_KINDS } from "../../model/kinds.ts";
import { didYouMean, InvalidInputError } from "../../model/problem.ts";
import type { Collection } from "../../store/collection.ts";
import { AUDIT } from "../state/audit.ts";
import type { AuditEvent } from "../state/audit-event.ts";
import {
  CONFIGURATION_KINDS,
  type ConfigurationEvent,
  configurationPrefix,
  INSTALLATION,
  isInstallationKind,
} from "../state/configuration-event.ts";
import type { CoreServices } from "../state/services.ts";
import { type AuditView, auditTrail, oldestFirst } from "./history.ts";
import { isShared } from "./objects.ts";

type LoggedEvent = AuditEvent | ConfigurationEvent;
type LoggedKind = LoggedEvent["kind"];

export type ConfigurationView = Omit<ConfigurationEvent, "id" | "at"> & { time: string };

const LOG: Collection<LoggedEvent> = { name: AUDIT.name, shards: AUDIT.shards };
const KINDS: readonly LoggedKind[] = [...RUNNABLE_KINDS, ...CONFIGURATION_KINDS];

/** The words that `kind` takes: each kind's name, and those that the commands use for one or several. */
const KINDS_BY_WORD = new Map<string, readonly LoggedKind[]>([
  ...KINDS.map((kind): [string, LoggedKind[]] => [kind.toLowerCase(), [kind]]),
  ["definition", KINDS.filter((kind) => kind.endsWith("Definition"))],
  ["rule", RULE_KINDS],
  ["trigger", ["TriggerService"]],
  ["limit", ["NamespaceLimit"]],
  ["slack", ["SlackApp", "SlackUser"]],
]);

export interface AuditFilter {
  namespace?: string;
  /** Without a kind, it is the name of an Application or WorkflowRun. */
  name?: string;
  kind?: string;
}

/** The events of runs and of configuration that the caller may read, oldest first. */
export async function auditLog(
  services: CoreServices,
  by: Identity,
  { namespace, name, kind }: AuditFilter,
): Promise<(AuditView | ConfigurationView)[]> {
  const kinds = kind ? kindsOf(kind) : name ? RUNNABLE_KINDS : KINDS;
  const isWanted = (event: Pick<LoggedEvent, "kind" | "name">) =>
    kinds.some((wanted) => wanted === event.kind) && event.name === (name ?? event.name);
  if (kinds.every(isRunnableKind)) return (await auditTrail(services, by, { namespace, name })).filter(isWanted);

  const ofInstallation = kinds.every(isInstallationKind);
  if (ofInstallation) authorize(by, "admin");
  else if (namespace && !kinds.some((one) => isOamKind(one) && isShared(one, namespace)))
    authorize(by, "viewer", namespace);
  const place = ofInstallation ? INSTALLATION : namespace;
  const [only, ...others] = kinds;
  const isOneThing = name && only && others.length === 0 && !isRunnableKind(only);
  const prefix = place && (isOneThing ? configurationPrefix({ kind: only, namespace: place, name }) : `${place}/`);
  const events = (await services.store.records.list(LOG, { prefix })).map(({ value }) => value);
  return oldestFirst(events.filter((event) => isWanted(event) && mayRead(by, event) && !wasRefused(event)));
}

/** The installation's events name people, their rights and every team's sources, as only an admin's lists do. */
function mayRead(by: Identity, { kind, namespace }: LoggedEvent): boolean {
  if (namespace === undefined) return hasRole(by, "admin") && !by.namespaces;
  return canReach(by, namespace) || (isOamKind(kind) && isShared(kind, namespace));
}

/** No function may delete from the log, so the event of a change that was then refused is only marked. */
function wasRefused(event: LoggedEvent): boolean {
  return "outcome" in event && event.outcome === "refused";
}

function kindsOf(text: string): readonly LoggedKind[] {
  const word = text.toLowerCase().replaceAll("-", "");
  const kinds = KINDS_BY_WORD.get(word) ?? KINDS_BY_WORD.get(word.replace(/ies$/, "y").replace(/s$/, ""));
  if (kinds) return kinds;
  const hint = didYouMean(text, [...KINDS_BY_WORD.keys()]) || `; it has ${KINDS.join(", ")}`;
  throw new InvalidInputError([{ path: ["kind"], message: `the audit log has no kind "${text}"${hint}` }]);
}
