import { valueAt } from "../model/json.ts";
import { errorMessage } from "../model/problem.ts";
import { DownloadError } from "./download.ts";
import type { Login } from "./login.ts";

const ECR_HOST = /^\d{12}\.dkr\.ecr\.([a-z0-9-]+)\.(amazonaws\.com(?:\.cn)?)$/;
const TIMEOUT_MS = 8_000;

export function isEcr(host: string): boolean {
  return ECR_HOST.test(host);
}

/** Trades this process's own AWS credentials for a login to a private ECR registry. Throws DownloadError. */
export async function ecrLogin(host: string): Promise<Login> {
  const [, region = "", domain] = ECR_HOST.exec(host) ?? [];
  const [{ STSClient }, { SignatureV4 }, { Sha256 }] = await Promise.all([
    import("@aws-sdk/client-sts"),
    import("@smithy/signature-v4"),
    import("@aws-crypto/sha256-js"),
  ]);
  // The client is here for its chain of credentials alone. One call does not earn ECR's own a place in the bundle.
  const { credentials } = new STSClient({ region }).config;
  const { AWS_ENDPOINT_URL_ECR: own, AWS_ENDPOINT_URL: shared } = process.env;
  const url = new URL(own ?? shared ?? `https://api.ecr.${region}.${domain}`);
  const request = {
    ...{ method: "POST", protocol: url.protocol, hostname: url.hostname, path: url.pathname, body: "{}" },
    headers: {
      host: url.host,
      "content-type": "application/x-amz-json-1.1",
      "x-amz-target": "AmazonEC2ContainerRegistry_V20150921.GetAuthorizationToken",
    },
  };
  try {
    const signer = new SignatureV4({ service: "ecr", region, credentials, sha256: Sha256 });
    const { method, headers, body } = await signer.sign(request);
    const response = await fetch(url, { method, headers, body, signal: AbortSignal.timeout(TIMEOUT_MS) });
    const token = valueAt(await response.json(), ["authorizationData", 0, "authorizationToken"]);
    if (typeof token === "string") return { authorization: `Basic ${token}` };
    throw new Error(`it answered ${response.status}`);
  } catch (error) {
    const advice = "add the repository to the stack's chartRepositories, or name a Secret with credentials";
    throw new DownloadError(`cannot sign in to ECR in ${region}: ${errorMessage(error)}; ${advice}`);
  }
}
