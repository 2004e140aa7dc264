import { randomBytes } from "node:crypto";
import { authorize, type Identity } from "../auth/identity.ts";
import { updateConfiguration } from "../delivery/state/audit-configuration.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { timestamp } from "../model/clock.ts";
import { AlreadyExistsError, ConflictError, NotFoundError } from "../model/errors.ts";
import { randomId } from "../model/ids.ts";
import { formatProblem, InvalidInputError } from "../model/problem.ts";
import { wake } from "../queue/wake.ts";
import { REMOVE } from "../store/records.ts";
import { isHeldBy, releaseHoldings } from "./holdings.ts";
import {
  configurationOf,
  describeSubject,
  type GitProvider,
  reportsStatuses,
  SOURCES,
  type Source,
  withSyncRequest,
} from "./source.ts";
import type { NewSource, SourceChange } from "./source-schema.ts";
import { SIGNING_TOKEN_PREFIX } from "./webhook.ts";

const PUBLIC_HOSTS = new Map<string, GitProvider>([
  ["gitlab.com", "gitlab"],
  ["gitea.com", "gitea"],
  ["bitbucket.org", "bitbucket"],
]);

/** A source as the API shows it: without its secret, token or key. */
export async function describeSource({ store }: CoreServices, source: Source, origin: string) {
  const { name, repo, branch, path, provider, apiUrl, namespace, identity, request, last, statusProblem } = source;
  const progress = request && !request.failures ? "syncing" : last?.errors.length ? "error" : "synced";
  const statuses = reportsStatuses(source);
  // Some may have been deleted by hand since the sync.
  const missing = await Promise.all(
    (last?.missing ?? []).map(async (subject) =>
      (await isHeldBy(store, name, subject)) ? [describeSubject(subject)] : [],
    ),
  );
  return {
    ...{ name, repo, branch, path, provider, apiUrl, namespace, namespaces: identity.namespaces, statuses },
    ...{ tag: source.tag, include: source.include, exclude: source.exclude },
    ...{ prune: !!source.prune, allowEmpty: !!source.allowEmpty, signingToken: !!source.signingToken },
    access: source.githubApp ? "github-app" : source.token ? "token" : "anonymous",
    webhookUrl: `${origin}/webhooks/${name}`,
    state: source.paused ? "paused" : progress,
    commit: last?.commit,
    syncedAt: last && timestamp(last.at),
    errors: last?.errors.map(formatProblem) ?? [],
    warnings: [
      ...(last?.warnings.map(formatProblem) ?? []),
      ...(statuses && statusProblem ? [`a commit status was not taken: ${statusProblem.message}`] : []),
    ],
    missing: missing.flat(),
  };
}
export type SourceView = Awaited<ReturnType<typeof describeSource>>;

/** Stores a source and starts its first sync. */
export async function addSource(services: CoreServices, by: Identity, request: NewSource): Promise<Source> {
  authorize(by, "admin");
  const { namespaces, groups = [], ...settings } = request;
  const created = consistent({
    ...settings,
    branch: request.branch ?? "main",
    provider: request.provider ?? PUBLIC_HOSTS.get(new URL(request.repo).hostname) ?? "github",
    identity: { subject: `skysail:source:${request.name}`, groups, ...reachOf(namespaces) },
    secret: request.secret ?? newSecret(request),
    createdAt: services.now(),
  });
  const source = withSyncRequest(created, services.now());
  await updateConfiguration(services, by, audited(source.name, "add"), (existing) => {
    if (existing) throw new AlreadyExistsError(`a source is already named "${source.name}"`);
    return source;
  });
  await wake(services, "Source", source.name);
  return source;
}

function reachOf(namespaces: string[] | undefined): Pick<Identity, "role" | "namespaces"> {
  return { role: namespaces ? "developer" : "admin", namespaces };
}

function newSecret({ signingToken }: Pick<Source, "signingToken">): string {
  return signingToken ? SIGNING_TOKEN_PREFIX + randomBytes(32).toString("base64") : randomId(32);
}

/** Throws InvalidInputError if settings do not go together. */
function consistent(source: Source): Source {
  const { provider, token, githubApp, signingToken, secret } = source;
  const isSigningToken = new RegExp(`^${SIGNING_TOKEN_PREFIX}[A-Za-z0-9+/]{22,}={0,2}$`).test(secret);
  const faults = {
    token: token && githubApp && "give a token or a GitHub App, not both",
    githubApp: githubApp && provider !== "github" && `is for GitHub, and the provider is ${provider}`,
    signingToken: signingToken && provider !== "gitlab" && `is for GitLab, and the provider is ${provider}`,
    secret: signingToken && !isSigningToken && `a signing token is ${SIGNING_TOKEN_PREFIX} followed by base64`,
  };
  const problems = Object.entries(faults).flatMap(([field, message]) => (message ? [{ path: [field], message }] : []));
  if (problems.length > 0) throw new InvalidInputError(problems);
  return source;
}

/** Those whose namespaces the caller can all reach, since a sync's errors quote from its files. */
export async function listSources({ store }: CoreServices, by: Identity): Promise<Source[]> {
  const visible = ({ identity }: Source) =>
    !by.namespaces || !!identity.namespaces?.every((namespace) => by.namespaces?.includes(namespace));
  return (await store.records.list(SOURCES)).map(({ value }) => value).filter(visible);
}

function notFound(name: string): NotFoundError {
  return new NotFoundError(`no source is named "${name}"; \`skysail source list\` shows them`);
}

export async function requireSource(services: CoreServices, by: Identity, name: string): Promise<Source> {
  const source = (await listSources(services, by)).find((candidate) => candidate.name === name);
  if (!source) throw notFound(name);
  return source;
}

/** Changes a source, whoever holds its lease, and wakes a worker if a sync is due. */
async function edit(
  services: CoreServices,
  by: Identity,
  what: ReturnType<typeof audited>,
  change: (source: Source) => Source,
): Promise<Source> {
  const { after } = await updateConfiguration(services, by, what, (source) => source && change(source));
  if (!after) throw notFound(what.name);
  if (after.request && !after.paused) await wake(services, "Source", what.name);
  return after;
}

function audited(name: string, action: string, detail?: string) {
  return { kind: "Source", name, action, detail, collection: SOURCES, id: name, state: configurationOf } as const;
}

async function authorizeOperation(services: CoreServices, by: Identity, name: string): Promise<void> {
  const { identity } = await requireSource(services, by, name);
  authorize(by, "developer", identity.namespaces?.[0]);
}

export async function requestSync(services: CoreServices, by: Identity, name: string): Promise<void> {
  await authorizeOperation(services, by, name);
  await edit(services, by, audited(name, "sync"), (source) => {
    if (source.paused) throw new ConflictError(`${name} is paused; \`skysail source resume ${name}\` syncs it`);
    return withSyncRequest(source, services.now(), true);
  });
}

export async function setPaused(services: CoreServices, by: Identity, name: string, paused: boolean): Promise<Source> {
  await authorizeOperation(services, by, name);
  return edit(services, by, audited(name, paused ? "pause" : "resume"), (source) =>
    paused ? { ...source, paused } : withSyncRequest({ ...source, paused: undefined }, services.now(), true),
  );
}

/**
 * A token replaces a GitHub App, and a branch a tag, and the reverse.
 * A sync that is under way starts again with the new settings.
 */
export async function updateSource(
  services: CoreServices,
  by: Identity,
  name: string,
  change: SourceChange,
): Promise<Source> {
  authorize(by, "admin");
  const { token, githubApp, namespaces, tag, include, exclude, ...settings } = change;
  return edit(services, by, audited(name, "update"), (source) => {
    const updated = { ...source, ...settings, edition: (source.edition ?? 0) + 1, statusProblem: undefined };
    if (tag !== undefined || change.branch) updated.tag = tag ?? undefined;
    if (include !== undefined) updated.include = include ?? undefined;
    if (exclude !== undefined) updated.exclude = exclude ?? undefined;
    if (token !== undefined || githubApp)
      Object.assign(updated, { token: token ?? undefined, tokenUser: change.tokenUser });
    if (githubApp !== undefined || token) updated.githubApp = githubApp ?? undefined;
    if (namespaces !== undefined) updated.identity = { ...source.identity, ...reachOf(namespaces ?? undefined) };
    return withSyncRequest(consistent(updated), services.now(), true);
  });
}

/** The old secret stops working at once. */
export async function rotateSecret(
  services: CoreServices,
  by: Identity,
  name: string,
  secret?: string,
): Promise<Source> {
  authorize(by, "admin");
  const next = secret ?? newSecret(await requireSource(services, by, name));
  return edit(services, by, audited(name, "rotate-secret"), (source) => consistent({ ...source, secret: next }));
}

/** Its Applications stay as they are, and belong to no source. */
export async function removeSource(services: CoreServices, by: Identity, name: string): Promise<void> {
  authorize(by, "admin");
  // The record goes last, so that a removal which is cut short can be repeated.
  const { lease } = await edit(services, by, audited(name, "pause", "to remove it"), (source) => ({
    ...source,
    paused: true,
  }));
  await releaseHoldings(services.store, name);
  await updateConfiguration(services, by, audited(name, "remove"), () => REMOVE);
  // The sync that was under way may have submitted one more object.
  if (lease) await releaseHoldings(services.store, name);
}
