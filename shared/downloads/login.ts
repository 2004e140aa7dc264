import { valueAt } from "../model/json.ts";
import { describeRef, type KubeObject, refOf } from "../model/object.ts";
import type { OutboundRequest } from "../network/outbound.ts";
import { DownloadError } from "./download.ts";

export interface Login {
  /** For the header of that name. */
  authorization?: string;
  tls?: OutboundRequest["tls"];
}

export function basicLogin(username: string, password: string): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
}

/** The credentials that a Secret holds for a host, under the keys that Kubernetes and Flux use. Throws DownloadError. */
export function loginIn(secret: KubeObject, host: string): Login {
  const field = (...keys: string[]) =>
    keys
      .map((key) => valueAt(secret, ["data", key]))
      .flatMap((value) => (typeof value === "string" ? Buffer.from(value, "base64").toString().trim() : []))
      .at(0);
  const [password, token, docker] = [field("password"), field("token", "bearerToken"), field(".dockerconfigjson")];
  const tls = { ca: field("ca.crt", "caFile"), cert: field("tls.crt", "certFile"), key: field("tls.key", "keyFile") };
  const authorization = docker
    ? dockerLogin(docker, host)
    : password
      ? basicLogin(field("username") ?? "git", password)
      : token && `Bearer ${token}`;
  if (authorization || tls.ca || tls.cert) return { authorization, tls };
  const lack = docker
    ? `no login for ${host} in .dockerconfigjson`
    : "none of the keys password, token, .dockerconfigjson, ca.crt and tls.crt";
  throw new DownloadError(`${describeRef(refOf(secret))} has ${lack}`);
}

function dockerLogin(text: string, host: string): string | undefined {
  const plain = (address: string) =>
    address.replace(/^\w+:\/\/|\/.*$/g, "").replace(/^(index|registry-1)\.docker\.io$/, "docker.io");
  try {
    const auths: Record<string, { auth?: string; username?: string; password?: string }> = JSON.parse(text).auths;
    const [, { auth, username = "", password } = {}] =
      Object.entries(auths).find(([key]) => plain(key) === plain(host)) ?? [];
    return password ? basicLogin(username, password) : auth && `Basic ${auth}`;
  } catch {
    return undefined;
  }
}
