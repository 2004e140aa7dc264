import fs from "node:fs";
import git from "isomorphic-git";
import type { FileTree } from "../charts/file-tree.ts";
import { commitTree } from "../charts/git-tree.ts";
import { type GitRef, shownUrl } from "../charts/source.ts";
import { OutOfTimeError } from "../model/invocation.ts";
import { InvalidInputError } from "../model/problem.ts";
import { describeGitFailure, gitHttp } from "../network/git-http.ts";
import { OutboundError } from "../network/outbound.ts";
import { DownloadError } from "./download.ts";
import type { Client } from "./http.ts";
import { chooseVersion } from "./versions.ts";

const TAGS = "refs/tags/";

export interface FoundCommit {
  /** What to ask the server for. */
  ref: string;
  oid: string;
  follows: boolean;
}

/** What a reference means now, without fetching it. Its fields win in Flux's order. Throws InvalidInputError. */
export async function findCommit(client: Client, url: string, ref: GitRef): Promise<FoundCommit> {
  const { commit, name, semver, tag, branch } = ref;
  if (commit && !/^[0-9a-f]{40}$/.test(commit)) throw new InvalidInputError("a commit is given by all its 40 digits");
  if (commit) return { ref: commit, oid: commit, follows: false };
  const refs = await explaining(client, url, () => git.listServerRefs(remoteOf(client, url)));
  const tags = refs.flatMap((other) => (other.ref.startsWith(TAGS) ? other.ref.slice(TAGS.length) : []));
  const candidates = name
    ? [name, `refs/heads/${name}`, TAGS + name]
    : semver || tag
      ? [TAGS + (semver ? chooseVersion(tags, semver, shownUrl(url)) : tag)]
      : [branch ? `refs/heads/${branch}` : "HEAD"];
  const [found] = candidates.flatMap((candidate) => refs.filter((other) => other.ref === candidate));
  if (!found) throw new DownloadError(`${shownUrl(url)} has no ${candidates[0]}`);
  return { ref: found.ref, oid: found.oid, follows: !found.ref.startsWith(TAGS) || (!name && !!semver) };
}

/** Fetches one commit into an empty folder, which must outlast the tree. Throws InvalidInputError. */
export function fetchCommit(client: Client, url: string, { ref }: FoundCommit, gitdir: string) {
  return explaining(client, url, async (): Promise<{ tree: FileTree; commit: string }> => {
    const repository = { fs, gitdir, cache: {} };
    await git.init({ fs, gitdir, bare: true });
    await git.addRemote({ fs, gitdir, remote: "origin", url });
    const wanted = { ref, remoteRef: ref, singleBranch: true, depth: 1, tags: false };
    const { fetchHead } = await git.fetch({ ...repository, ...remoteOf(client, url), ...wanted });
    if (!fetchHead) throw new Error(`it has no ${ref}`);
    const { oid: commit } = await git.readCommit({ ...repository, oid: fetchHead });
    return { tree: commitTree(repository, commit), commit };
  });
}

function remoteOf({ outbound, login: { authorization, tls } }: Client, url: string) {
  const headers: Record<string, string> = authorization ? { Authorization: authorization } : {};
  return { http: gitHttp(outbound, { tls }), url, headers };
}

async function explaining<T>({ login }: Client, url: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof OutOfTimeError) throw error;
    const advice = login.authorization
      ? " and the credentials"
      : ", or name a Secret with credentials if it is private";
    const message = `cannot read ${shownUrl(url)}: ${describeGitFailure(error, advice)}`;
    throw error instanceof OutboundError && error.refused ? new InvalidInputError(message) : new DownloadError(message);
  }
}
