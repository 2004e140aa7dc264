import type { ClusterAccess } from "../../cluster/connect.ts";
import { AlreadyExistsError, ConflictError, NotFoundError } from "../../model/errors.ts";
import { randomId } from "../../model/ids.ts";
import { idOf } from "../../model/kinds.ts";
import { errorMessage } from "../../model/problem.ts";
import { startResync } from "../../queue/sweep.ts";
import type { Collection } from "../../store/collection.ts";
import { type Change, REMOVE } from "../../store/records.ts";
import { type Author, updateConfiguration } from "../state/audit-configuration.ts";
import { HEADS } from "../state/head.ts";
import type { CoreServices } from "../state/services.ts";

/** A joined cluster. */
export interface ClusterRecord {
  name: string;
  labels: Record<string, string>;
  /** A kubeconfig holds credentials, so it goes to Secrets Manager and the record names its secret. */
  access: Exclude<ClusterAccess, { type: "kubeconfig" }> | { type: "secret"; secret: string };
  joinedAt: number;
  joinedBy: string;
}

export const CLUSTERS: Collection<ClusterRecord> = { name: "Cluster", shards: 1 };

export interface JoinRequest {
  name: string;
  access: ClusterAccess;
  labels?: Record<string, string>;
  by: string;
  /** The id of the token that `by` used. */
  credential?: string;
  /** Give a joined cluster new credentials. Its labels stay, and any given are added. */
  overwrite?: boolean;
}

export async function joinCluster(services: CoreServices, request: JoinRequest): Promise<void> {
  const { store, vault, settings, now } = services;
  const { name, labels, by, credential, overwrite } = request;
  const taken = () =>
    new AlreadyExistsError(`cluster "${name}" is already joined; pass --overwrite to replace its credentials`);
  const isJoined = (await store.records.get(CLUSTERS, name)) !== undefined;
  if (isJoined && !overwrite) throw taken();
  let access: ClusterRecord["access"];
  if (request.access.type === "kubeconfig") {
    // A deleted secret's name cannot be used again for a week, so each join gets a new one.
    access = { type: "secret", secret: `${settings.clusterSecretPrefix}${name}-${randomId(4)}` };
    await vault.create(access.secret, request.access.kubeconfig);
  } else {
    access = request.access;
  }
  const action = isJoined ? "replace-credentials" : "join";
  const replaced = await changeCluster(services, { subject: by, credential }, name, action, (existing) => {
    if (existing && !overwrite) throw taken();
    return { name, access, labels: { ...existing?.labels, ...labels }, joinedAt: now(), joinedBy: by };
  });
  if (replaced?.access.type === "secret") await vault.remove(replaced.access.secret);
  await offerToApplications(services);
}

/** Sets labels, and removes those whose value is null. */
export async function labelCluster(
  services: CoreServices,
  by: Author,
  name: string,
  changes: Record<string, string | null>,
) {
  await changeCluster(services, by, name, "label", (cluster) => {
    if (!cluster) throw noSuchCluster(name);
    const labels = Object.entries({ ...cluster.labels, ...changes }).flatMap(([key, value]) =>
      value === null ? [] : [[key, value]],
    );
    return { ...cluster, labels: Object.fromEntries(labels) };
  });
  await offerToApplications(services);
}

/** Forgets a cluster and deletes nothing in it. Refused, unless forced, while Applications have objects there. */
export async function detachCluster(services: CoreServices, by: Author, name: string, force: boolean): Promise<void> {
  const { store, vault } = services;
  if (!(await store.records.get(CLUSTERS, name))) throw noSuchCluster(name);
  const users: string[] = [];
  for (const { value: head } of force ? [] : await store.records.list(HEADS.Application)) {
    const { entries } = await store.blobs.unpack(head.uid, head.inventory);
    if (entries.some((entry) => entry.cluster === name)) users.push(idOf(head));
  }
  if (users.length > 0) {
    const listed = users.length > 5 ? `${users.slice(0, 5).join(", ")} and ${users.length - 5} more` : users.join(", ");
    throw new ConflictError(`cluster "${name}" still holds objects of ${listed}; move or delete them, or pass --force`);
  }
  const detached = await changeCluster(services, by, name, "detach", () => REMOVE);
  if (detached?.access.type === "secret") await vault.remove(detached.access.secret);
}

/** Changes a cluster's record and tells the audit log. Returns the record as it was. */
async function changeCluster(
  services: CoreServices,
  by: Author,
  name: string,
  action: string,
  change: Change<ClusterRecord>,
) {
  // Each kubeconfig has a secret of its own, so the secret's name shows when the credentials change.
  const state = ({ labels, access }: ClusterRecord) => ({
    labels: Object.keys(labels).length > 0 ? labels : undefined,
    access: access.type === "secret" ? { type: "kubeconfig", kubeconfig: access.secret } : access,
  });
  const what = { kind: "Cluster", name, action, collection: CLUSTERS, id: name, state } as const;
  return (await updateConfiguration(services, by, what, change)).before;
}

/** Applications whose selectors now match find out in a re-sync. One starts now, to spare them the wait. */
async function offerToApplications(services: CoreServices): Promise<void> {
  await startResync(services).catch((error) =>
    services.log.warn("could not start a re-sync", { error: errorMessage(error) }),
  );
}

function noSuchCluster(name: string): NotFoundError {
  return new NotFoundError(`no cluster is named "${name}"; \`skysail cluster list\` shows them`);
}
