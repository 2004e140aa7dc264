import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import { within } from "../charts/file-tree.ts";
import { selectFiles, singleFile } from "../charts/select.ts";
import { type LoginRef, type RemoteSource, shownUrl } from "../charts/source.ts";
import { contentHash } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import type { Outbound } from "../network/outbound.ts";
import { type FoundChart, findInIndex, readIndex } from "./chart-repository.ts";
import type { Downloaded, Downloads } from "./download.ts";
import { fetchCommit, findCommit } from "./git-repository.ts";
import { bodyOf, type Client, send } from "./http.ts";
import type { Login } from "./login.ts";
import { findInRegistry, isPinned } from "./oci-registry.ts";
import { isExactVersion } from "./versions.ts";

/** The credentials for a host. */
export type FindLogin = (host: string, secret: LoginRef | undefined) => Promise<Login>;

type Of<Type extends RemoteSource["type"]> = Extract<RemoteSource, { type: Type }>;

/** Reads each index and each commit once, so that one submission sees one state of a repository. */
export class Downloader implements Downloads {
  readonly #outbound: Outbound;
  readonly #findLogin: FindLogin;
  readonly #known = new Map<string, Promise<unknown>>();
  readonly #folders: string[] = [];

  constructor(outbound: Outbound, findLogin: FindLogin) {
    this.#outbound = outbound;
    this.#findLogin = findLogin;
  }

  async fetch(source: RemoteSource): Promise<Downloaded> {
    const client = await this.#clientFor(source);
    if (source.type === "git") return this.#fetchGit(client, source);
    const { url } = source;
    const name = posix.basename(shownUrl(url));
    if (source.type === "archive" || source.type === "manifest") {
      const file = source.type === "archive" && !name.endsWith(".tgz") ? `${name}.tgz` : name;
      return { bundle: singleFile(file, bodyOf(await send(client, url), url, client), "") };
    }
    const found = await this.#findChart(client, source);
    const { version } = found;
    const file = `${source.type === "oci" ? name.replace(/[:@].*/, "") : source.name}-${version}.tgz`;
    const follows = source.type === "oci" ? !isPinned(url, source.version) : !isExactVersion(source.version);
    return {
      bundle: singleFile(file, await found.download(), ""),
      version,
      follows: follows ? markOf(found) : undefined,
    };
  }

  /** Text that changes when a range or a branch comes to mean something else. Nothing is downloaded for it. */
  async latest(source: RemoteSource): Promise<string> {
    const client = await this.#clientFor(source);
    if (source.type === "git") return (await this.#findCommit(client, source)).oid;
    if (source.type === "archive" || source.type === "manifest") return "";
    return markOf(await this.#findChart(client, source));
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#known.values());
    await Promise.all(this.#folders.splice(0).map((folder) => rm(folder, { recursive: true, force: true })));
  }

  async #clientFor({ type, url, login }: RemoteSource): Promise<Client> {
    if (!(type === "oci" ? /^oci:\/\// : /^https?:\/\//).test(url) || !URL.canParse(url)) {
      const hint = /^(ssh:|git@)/.test(url) ? "; repositories are not read over SSH" : "";
      throw new InvalidInputError(`${shownUrl(url)} is not an ${type === "oci" ? "oci" : "http(s)"}:// address${hint}`);
    }
    const { host } = new URL(url);
    return { outbound: this.#outbound, login: await this.#once([host, login], () => this.#findLogin(host, login)) };
  }

  async #findChart(client: Client, source: Of<"oci" | "repository">): Promise<FoundChart> {
    const { url, login } = source;
    if (source.type === "oci") return findInRegistry(client, url, source.version);
    return findInIndex(client, await this.#once(["index", url, login], () => readIndex(client, url)), source);
  }

  #findCommit(client: Client, { url, ref, login }: Of<"git">) {
    return this.#once(["ref", url, ref, login], () => findCommit(client, url, ref));
  }

  async #fetchGit(client: Client, source: Of<"git">): Promise<Downloaded> {
    const { url, login, take } = source;
    const found = await this.#findCommit(client, source);
    const { tree, commit } = await this.#once(["commit", url, found.oid, login], async () => {
      const folder = await mkdtemp(join(tmpdir(), "skysail-git-"));
      this.#folders.push(folder);
      return fetchCommit(client, url, found, folder);
    });
    const bundle = await selectFiles({ tree, file: "" }, take);
    const base = within(posix.basename(shownUrl(url), ".git"), bundle.base);
    return { bundle: { ...bundle, base }, version: commit, follows: found.follows ? found.oid : undefined };
  }

  #once<T>(subject: unknown[], work: () => Promise<T>): Promise<T> {
    const key = contentHash(subject);
    const result = (this.#known.get(key) as Promise<T> | undefined) ?? work();
    this.#known.set(key, result);
    return result;
  }
}

function markOf({ version, digest = "" }: FoundChart): string {
  return `${version} ${digest}`;
}
