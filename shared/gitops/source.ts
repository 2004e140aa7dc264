import type { Identity } from "../auth/identity.ts";
import type { OamKind } from "../model/kinds.ts";
import type { Problem } from "../model/problem.ts";
import { WORK_SHARDS } from "../queue/message.ts";
import type { Collection } from "../store/collection.ts";
import { dueUnlessLeased, type Leased } from "../store/lease.ts";

export const GIT_PROVIDERS = ["github", "gitlab", "gitea", "bitbucket"] as const;
export type GitProvider = (typeof GIT_PROVIDERS)[number];

export interface SourceSettings {
  name: string;
  repo: string;
  branch: string;
  /** A tag's name or a range of versions, which is followed instead of the branch. */
  tag?: string;
  /** A folder, read with all below it, or one file. `""` is the whole repository. */
  path: string;
  /** Patterns that start at the path. A file is read if it matches one to include, and none to exclude. */
  include?: string[];
  exclude?: string[];
  provider: GitProvider;
  /** For objects that name none. */
  namespace?: string;
  /** GitLab signs its webhooks with the secret, instead of sending it. */
  signingToken?: boolean;
  /** Where the host's API is, if not in the usual place. */
  apiUrl?: string;
  /** Delete an Application or WorkflowRun that no file describes any more. */
  prune?: boolean;
  /** Prune even if that leaves no Application. */
  allowEmpty?: boolean;
  /** False turns commit statuses off. */
  statuses?: boolean;
}

export interface GitHubApp {
  appId: string;
  installationId: string;
  /** RSA, as PEM. */
  privateKey: string;
}

/** Names something that a source has submitted. */
export interface Subject {
  kind: OamKind;
  namespace: string;
  name: string;
}

/** What the last sync found. */
export interface SyncResult {
  at: number;
  /** Absent if the repository could not be read. */
  commit?: string;
  errors: Problem[];
  warnings: Problem[];
  /** What came from this source, is no longer in its files, and was not pruned. */
  missing?: Subject[];
  /** The commit status that was last given, so that a retry does not repeat it. */
  reported?: string;
}

/** A branch of a Git repository whose files are submitted with each push. */
export interface Source extends SourceSettings, Leased {
  /** Signs the Git host's webhooks. */
  secret: string;
  /** Reads a private repository. */
  token?: string;
  /** The user name that goes with the token, if not the host's usual one. */
  tokenUser?: string;
  /** Stands in for a token. */
  githubApp?: GitHubApp;
  paused?: boolean;
  /** Counts changes of the settings, so that a sync notices that it works from old ones. */
  edition?: number;
  /** Why the last commit status was not taken, and when to go on if the host was only busy. */
  statusProblem?: { at: number; message: string; retryAt?: number };
  /** Whom its Applications act as, and which namespaces it may write. */
  identity: Identity;
  createdAt: number;
  /** A sync is due. `serial` tells a request that came in during a sync from the one that started it. */
  request?: { serial: number; dueAt: number; force?: boolean; failures?: number };
  last?: SyncResult;
  /** A sync has begun to submit another commit than `last`, so the table may hold some of each. */
  unsettled?: boolean;
}

export const SOURCES: Collection<Source> = {
  name: "Source",
  shards: WORK_SHARDS.Source,
  dueAt: dueUnlessLeased<Source>(({ request, paused }) => (paused ? undefined : request?.dueAt)),
};

/** What people have set, without what syncs keep in the record. */
export function configurationOf(source: Source) {
  const { name, createdAt, edition, lease, request, last, unsettled, statusProblem, ...configuration } = source;
  return configuration;
}

/** With `force`, the files are read even if the branch has not moved. */
export function withSyncRequest(source: Source, now: number, force?: boolean): Source {
  const { request } = source;
  return { ...source, request: { serial: (request?.serial ?? 0) + 1, dueAt: now, force: force || request?.force } };
}

export function reportsStatuses({ provider, statuses, token, githubApp }: Source): boolean {
  return statuses !== false && (provider === "github" || provider === "gitlab") && !!(token ?? githubApp);
}

/** Such as `Application default/shop`. */
export function describeSubject({ kind, namespace, name }: Subject): string {
  return `${kind} ${namespace}/${name}`;
}

/** What it takes to read a branch. */
export type Remote = Pick<
  Source,
  | "repo"
  | "branch"
  | "tag"
  | "path"
  | "include"
  | "exclude"
  | "provider"
  | "apiUrl"
  | "token"
  | "tokenUser"
  | "githubApp"
>;
