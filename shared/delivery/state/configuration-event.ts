import type { Json } from "../../model/json.ts";
import { CATALOG_KINDS } from "../../model/kinds.ts";

/** The kinds that are in no namespace. */
const INSTALLATION_KINDS = [
  "Token",
  "Login",
  "Cluster",
  "Source",
  "SlackApp",
  "SlackUser",
  "Addon",
  "DeadLetters",
] as const;

export const CONFIGURATION_KINDS = [...CATALOG_KINDS, "NamespaceLimit", ...INSTALLATION_KINDS] as const;
export type ConfigurationKind = (typeof CONFIGURATION_KINDS)[number];

export function isInstallationKind(kind: string): boolean {
  return INSTALLATION_KINDS.some((known) => known === kind);
}

/** One field that changed. It has no `from` and no `to` where its value may be secret. */
export interface FieldChange {
  path: string;
  change: "added" | "changed" | "removed";
  from?: Json;
  to?: Json;
}

/** Who changed the configuration, and how. It shares the audit log with the events of Applications. */
export interface ConfigurationEvent {
  kind: ConfigurationKind;
  /** Absent for what belongs to the installation. */
  namespace?: string;
  name: string;
  id: string;
  at: number;
  by: string;
  /** The id of the token that was used. */
  credential?: string;
  action: string;
  detail?: string;
  changes?: FieldChange[];
  /** How many more fields changed than an event has room for. */
  omitted?: number;
  /** Absent once the change is known to be made. `unconfirmed`: it was begun, and nothing is known of its end. */
  outcome?: "unconfirmed" | "refused";
}

/** Stands for the installation in a key. No namespace can have this name. */
export const INSTALLATION = "~";

/** The start of the keys of one thing's events. No Application's name holds a colon, so its events stay apart. */
export function configurationPrefix(what: Pick<ConfigurationEvent, "kind" | "namespace" | "name">): string {
  return `${what.namespace ?? INSTALLATION}/${what.kind}:${what.name.slice(0, 253)}/`;
}
