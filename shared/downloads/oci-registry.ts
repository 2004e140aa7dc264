import * as z from "zod";
import { shownUrl } from "../charts/source.ts";
import { InvalidInputError } from "../model/problem.ts";
import type { OutboundResponse } from "../network/outbound.ts";
import type { FoundChart } from "./chart-repository.ts";
import { DownloadError } from "./download.ts";
import { bodyOf, type Client, send, verified } from "./http.ts";
import { chooseVersion, isExactVersion, rangeOf } from "./versions.ts";

const ADDRESS = /^oci:\/\/([\w.:[\]-]+)\/([\w./-]+?)(?::([\w.+-]+))?(?:@(sha256:[0-9a-f]{64}))?$/;
const MANIFEST_TYPE = "application/vnd.oci.image.manifest.v1+json";
const CHART_TYPES = ["application/vnd.cncf.helm.chart.content.v1.tar+gzip", "application/tar+gzip"];
const MAX_TAG_PAGES = 100;

const tokenSchema = z.object({ token: z.string().optional(), access_token: z.string().optional() });
const tagsSchema = z.object({ tags: z.array(z.string()).nullish() });
const manifestSchema = z.object({
  layers: z.array(z.object({ mediaType: z.string(), digest: z.string().regex(/^sha256:[0-9a-f]{64}$/) })).default([]),
});

/** Whether an address and a version can only ever mean one chart. */
export function isPinned(url: string, version: string | undefined): boolean {
  const [, , , tag, digest] = ADDRESS.exec(url) ?? [];
  return !!digest || isExactVersion(tag ?? version);
}

/** Throws InvalidInputError. */
export async function findInRegistry(client: Client, url: string, version: string | undefined): Promise<FoundChart> {
  const [, host, name, tag, digest] = ADDRESS.exec(url) ?? [];
  if (!host || !name) throw new InvalidInputError(`${shownUrl(url)} is not of the form oci://HOST/PATH/CHART`);
  if (tag && version && version !== tag)
    throw new InvalidInputError(`${url} has a tag, and the version is ${version}; give one of them`);
  const registry = new Registry(client, host, name);
  const wanted = tag ?? version;
  const isTag = isExactVersion(wanted) || rangeOf(wanted) === null;
  const chosen = digest ?? (wanted && isTag ? wanted : chooseVersion(await registry.versions(), wanted, url));
  // A tag cannot hold "+", so Helm writes "_".
  const path = `manifests/${digest ?? encodeURIComponent(chosen.replaceAll("+", "_"))}`;
  const get = () => registry.get(path, MANIFEST_TYPE);
  const manifest = jsonIn(await (digest ? verified(url, digest, client, get) : get()), manifestSchema, url);
  const layer = manifest.layers.find(({ mediaType }) => CHART_TYPES.includes(mediaType));
  if (!layer) throw new InvalidInputError(`version ${chosen} of ${url} is not a Helm chart`);
  return {
    version: chosen,
    digest: layer.digest,
    download: () => verified(url, layer.digest, client, () => registry.get(`blobs/${layer.digest}`)),
  };
}

/** One repository of a registry. */
class Registry {
  readonly #given: Client;
  readonly #name: string;
  readonly #base: URL;
  #client: Client;

  constructor(client: Client, host: string, name: string) {
    // As with Docker, only a registry on this machine speaks plain HTTP.
    const scheme = /^(localhost|127\.0\.0\.1|\[::1\])(:|$)/.test(host) ? "http" : "https";
    const base = `${scheme}://${host === "docker.io" ? "registry-1.docker.io" : host}/v2/${name}/`;
    if (!URL.canParse(base)) throw new InvalidInputError(`"${host}" is not a registry's address`);
    this.#base = new URL(base);
    this.#given = this.#client = client;
    this.#name = name;
  }

  async get(path: string, accept?: string): Promise<Buffer> {
    const url = new URL(path, this.#base).href;
    return bodyOf(await this.#send(url, accept), url, this.#given);
  }

  async versions(): Promise<string[]> {
    const tags: string[] = [];
    let next: URL | undefined = new URL("tags/list?n=1000", this.#base);
    for (let page = 0; next?.origin === this.#base.origin; page++) {
      if (page === MAX_TAG_PAGES) throw new InvalidInputError(`${this.#base} has too many tags; give an exact version`);
      const response = await this.#send(next.href);
      tags.push(...(jsonIn(bodyOf(response, next.href, this.#given), tagsSchema, next.href).tags ?? []));
      const link: string | undefined = /<([^>]+)>;\s*rel="?next/.exec(response.headers.link?.join() ?? "")?.[1];
      next = link && URL.canParse(link, next.href) ? new URL(link, next) : undefined;
    }
    return tags.map((tag) => tag.replaceAll("_", "+"));
  }

  /** Answers a challenge once, by trading the login, or none, for a token. */
  async #send(url: string, accept?: string): Promise<OutboundResponse> {
    const response = await send(this.#client, url, { accept });
    const [challenge = ""] = response.headers["www-authenticate"] ?? [];
    const [realm, service] = ["realm", "service"].map((key) => new RegExp(`${key}="([^"]*)"`).exec(challenge)?.[1]);
    if (response.status !== 401 || !/^bearer /i.test(challenge) || !realm || !URL.canParse(realm)) return response;
    const issuer = new URL(realm);
    if (issuer.protocol !== "https:" && this.#base.protocol === "https:")
      throw new InvalidInputError(`${this.#base.host} asks for a login over plain HTTP`);
    if (service) issuer.searchParams.set("service", service);
    issuer.searchParams.set("scope", `repository:${this.#name}:pull`);
    const issued = bodyOf(await send(this.#given, issuer.href), issuer.href, this.#given);
    const { token, access_token: other } = jsonIn(issued, tokenSchema, issuer.href);
    this.#client = { ...this.#given, login: { ...this.#given.login, authorization: `Bearer ${token ?? other}` } };
    return send(this.#client, url, { accept });
  }
}

function jsonIn<T extends z.ZodType>(body: Buffer, schema: T, url: string): z.output<T> {
  try {
    return schema.parse(JSON.parse(body.toString()));
  } catch {
    throw new DownloadError(`the answer for ${shownUrl(url)} is not what an OCI registry sends`);
  }
}
