import fs from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import git from "isomorphic-git";
import type { FileTree } from "../charts/file-tree.ts";
import { commitTree } from "../charts/git-tree.ts";
import { chooseVersion, rangeOf } from "../downloads/versions.ts";
import { describeGitFailure, gitHttp } from "../network/git-http.ts";
import { type FetchMissing, fetchFolders, sendsPartially } from "../network/git-partial.ts";
import { accessToken, forgetAccessToken, type HostServices, tokenUserOf } from "./credentials.ts";
import type { Remote } from "./source.ts";
import { readTree, type Tree } from "./tree.ts";

const MAX_EMAIL_LENGTH = 254;
const TAGS = "refs/tags/";

/** Thrown when a repository cannot be read in full. Nothing may be concluded about what it holds. */
export class RepositoryError extends Error {
  override name = "RepositoryError";
}

export interface Checkout extends Tree {
  commit: string;
  /** The e-mail addresses of its author and committer. */
  authors: string[];
  /** For a checkout that is kept: every file of the commit, until `discard`. */
  whole?: { tree: FileTree; discard(): Promise<void> };
}

/** The commit at the head of the branch, or at the tag that the source follows, without fetching it. */
export function branchHead(services: HostServices, source: Remote): Promise<string> {
  return explaining(services, source, () => findHead(services, source));
}

async function findHead(services: HostServices, source: Remote): Promise<string> {
  if (source.tag) return (await findTag(services, source, source.tag)).commit;
  const ref = `refs/heads/${source.branch}`;
  const refs = await git.listServerRefs({ ...(await remoteOf(services, source)), prefix: ref });
  const head = refs.find((candidate) => candidate.ref === ref);
  if (!head) throw new Error(`it has no branch "${source.branch}"`);
  return head.oid;
}

/** The tag of that name, else the highest version in that range. */
async function findTag(services: HostServices, source: Remote, wanted: string) {
  const refs = await git.listServerRefs({ ...(await remoteOf(services, source)), prefix: TAGS, peelTags: true });
  const commits = new Map(refs.map(({ ref, oid, peeled }) => [ref.slice(TAGS.length), peeled ?? oid]));
  const isName = commits.has(wanted) || wanted === "latest" || rangeOf(wanted) === null;
  const name = isName ? wanted : chooseVersion([...commits.keys()], wanted, "it");
  const commit = commits.get(name);
  if (!commit) throw new Error(`it has no tag "${name}"; push it, or change --tag`);
  return { name, commit };
}

/** The YAML, JSON and CUE files under the source's path, at the head of its branch or at its tag. */
export async function checkOut(services: HostServices, source: Remote, { keep = false } = {}): Promise<Checkout> {
  const gitdir = await mkdtemp(join(tmpdir(), "skysail-git-"));
  const repository = { fs, gitdir, cache: {} };
  const discard = () => rm(gitdir, { recursive: true, force: true });
  let whole: Checkout["whole"];
  try {
    return await explaining(services, source, async () => {
      await git.init({ fs, gitdir, bare: true });
      await git.addRemote({ fs, gitdir, remote: "origin", url: source.repo });
      const { fetchHead, fetchMissing } = await fetchSource(services, source, repository);
      // An annotated tag is an object of its own, which leads to the commit.
      const { oid: commit, commit: details } = await git.readCommit({ ...repository, oid: fetchHead });
      const { author, committer } = details;
      const tree = await readTree(repository, commit, source.path, source, fetchMissing);
      if (!tree)
        throw new Error(`${source.tag ? `tag ${source.tag}` : `branch ${source.branch}`} has no path "${source.path}"`);
      const authors = [...new Set([author.email, committer.email])];
      const fetchLater: FetchMissing | undefined =
        fetchMissing && ((oids) => explaining(services, source, () => fetchMissing(oids)));
      whole = keep ? { tree: commitTree(repository, commit, fetchLater), discard } : undefined;
      return { ...tree, whole, commit, authors: authors.filter((email) => email && email.length <= MAX_EMAIL_LENGTH) };
    });
  } finally {
    if (!whole) await discard();
  }
}

/** Leaves the files for when they are read, if the server can. Indexing those that nothing uses is most of the cost. */
async function fetchSource(
  services: HostServices,
  source: Remote,
  repository: Parameters<typeof fetchFolders>[1],
): Promise<{ fetchHead: string; fetchMissing?: FetchMissing }> {
  const remote = await remoteOf(services, source);
  if (await sendsPartially(remote)) {
    const fetchHead = await findHead(services, source);
    return { fetchHead, fetchMissing: await fetchFolders(remote, repository, fetchHead) };
  }
  const ref = source.tag ? TAGS + (await findTag(services, source, source.tag)).name : `refs/heads/${source.branch}`;
  const wanted = { ref, remoteRef: ref, singleBranch: true, depth: 1, tags: false };
  const { fetchHead } = await git.fetch({ ...repository, ...remote, ...wanted });
  if (!fetchHead) throw new Error(source.tag ? `it has no tag "${source.tag}"` : `it has no branch "${source.branch}"`);
  return { fetchHead };
}

async function remoteOf(services: HostServices, source: Remote) {
  const token = await accessToken(services, source);
  const credentials = token && Buffer.from(`${tokenUserOf(source)}:${token}`).toString("base64");
  const headers: Record<string, string> = credentials ? { Authorization: `Basic ${credentials}` } : {};
  return { http: gitHttp(services.outbound), url: source.repo, headers };
}

async function explaining<T>(services: HostServices, source: Remote, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof git.Errors.HttpError && error.data.statusCode === 401) forgetAccessToken(services, source);
    const advice =
      (source.token ?? source.githubApp) ? " and the token" : ", or give the source a token if it is private";
    throw new RepositoryError(`cannot read ${source.repo}: ${describeGitFailure(error, advice)}`);
  }
}
