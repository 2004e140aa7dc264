import type { FunctionName } from "../functions/limits.ts";
import { CATALOG_KINDS, RUNNABLE_KINDS } from "../shared/model/kinds.ts";

export const TABLE_ACTIONS = ["GetItem", "Query", "PutItem", "DeleteItem"] as const;
export type TableAction = (typeof TABLE_ACTIONS)[number];

const GET = ["GetItem"] as const;
const READ = ["GetItem", "Query"] as const;
/** Every write of a record starts by reading it. */
const UPDATE = ["GetItem", "PutItem"] as const;
const READ_UPDATE = ["GetItem", "Query", "PutItem"] as const;
const ALL = TABLE_ACTIONS;

type Access = Partial<Record<FunctionName, readonly TableAction[]>>;

const each = (names: readonly string[], access: Access) => Object.fromEntries(names.map((name) => [name, access]));

/**
 * What each function may do to each collection. On AWS, whatever is not listed here is denied, so a new collection
 * needs a row. The sweep also reads the due index.
 */
export const TABLE_ACCESS: Readonly<Record<string, Access>> = {
  ...each(RUNNABLE_KINDS, { api: READ_UPDATE, step: ALL, approval: UPDATE }),
  ...each([...CATALOG_KINDS, "DefinitionRevision"], { api: ALL, step: ALL }),
  TriggerService: { api: ALL, step: ALL, trigger: READ_UPDATE },
  TriggerEvent: { api: UPDATE, step: UPDATE, trigger: UPDATE },
  TriggerWatch: { step: ALL },
  Catalog: { api: UPDATE, step: UPDATE },
  Blob: { approval: ["Query"], api: ["Query", "PutItem"], step: ["Query", "PutItem", "DeleteItem"] },
  Source: { api: ALL, step: READ_UPDATE, "git-push": UPDATE },
  Addon: { api: ALL },
  Slack: { api: ALL, approval: GET },
  CommitStatus: { step: ALL },
  Inquiry: { api: ALL, approval: UPDATE, step: UPDATE },
  Heartbeat: { api: GET, sweep: UPDATE },
  Audit: { api: READ_UPDATE, step: UPDATE },
  // The worker runs users' definitions, so it can neither see tokens nor widen what those definitions may reach.
  Token: { api: ALL, approval: GET },
  Revocation: { api: UPDATE, step: GET, approval: GET },
  ConsoleCode: { api: ["GetItem", "PutItem", "DeleteItem"] },
  Cluster: { api: ALL, step: READ },
  NamespaceLimit: { api: ALL, step: READ },
};

/** The patterns of the partition keys on which a function may take an action. */
export function partitionsFor(name: FunctionName, action: TableAction): string[] {
  return Object.entries(TABLE_ACCESS)
    .filter(([, access]) => access[name]?.includes(action))
    .map(([collection]) => `${collection}#*`);
}

/** The functions that check submissions get many items in one request. */
export function iamActions(name: FunctionName, action: TableAction): string[] {
  const batches = action === "GetItem" && (name === "api" || name === "step");
  return [`dynamodb:${action}`, ...(batches ? ["dynamodb:BatchGetItem"] : [])];
}
