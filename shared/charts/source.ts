import { contentHash } from "../model/json.ts";

/** What to take from a repository. The path starts at the Application's file, or at the top of another repository. */
export type LocalSource = { type: "chart" | "values" | "overlay"; path: string };

/** A Secret in the default cluster that holds credentials. Without a namespace, it is in the Application's. */
export type LoginRef = { name: string; namespace?: string };

/** With none of these, the repository's default branch. */
export type GitRef = { commit?: string; name?: string; semver?: string; tag?: string; branch?: string };

export type RemoteSource = { url: string; login?: LoginRef } & (
  | { type: "repository"; name: string; version?: string }
  | { type: "oci"; version?: string }
  | { type: "archive" }
  | { type: "manifest" }
  | { type: "git"; ref: GitRef; take: LocalSource }
);

/** Where some of a component's files come from. */
export type Source = LocalSource | RemoteSource;

export function isRemote(source: Source): source is RemoteSource {
  return "url" in source;
}

/** Other credentials do not make it another source. */
export function sourceKey(source: Source): string {
  return contentHash({ ...source, login: undefined }).slice(0, 16);
}

export function isRelativePath(text: string): boolean {
  return /^\.\.?(\/|$)/.test(text);
}

/** Without the login and the query, which may be secret. */
export function shownUrl(url: string): string {
  return url.replace(/\/\/[^/]*@/, "//").replace(/[?#].*/s, "");
}

export function describeSource(source: Source): string {
  if (!isRemote(source)) return source.path;
  const url = shownUrl(source.url);
  if (source.type === "repository") return `the chart ${source.name} of ${url}`;
  return source.type === "git" ? `${source.take.path} of ${url}` : url;
}
