import type { Identity } from "../../auth/identity.ts";
import type { RemoteSource } from "../../charts/source.ts";
import { ClusterError } from "../../cluster/cluster.ts";
import { DownloadError } from "../../downloads/download.ts";
import { Downloader } from "../../downloads/downloader.ts";
import { ecrLogin, isEcr } from "../../downloads/ecr.ts";
import { loginIn } from "../../downloads/login.ts";
import { ForbiddenError } from "../../model/errors.ts";
import { describeRef, LOCAL_CLUSTER } from "../../model/object.ts";
import { type Problem, problemsOf } from "../../model/problem.ts";
import { PlacementError } from "../../render/placement.ts";
import { type DownloadAnswer, handOverDownload } from "../state/frozen-files.ts";
import { clustersToRead } from "./guarded-cluster.ts";
import type { Caller } from "./limited-cluster.ts";
import type { WorkerServices } from "./services.ts";

/** Downloads through the address guard, with credentials that the caller may read in the default cluster. */
export function openDownloader(services: WorkerServices, caller: Caller): Downloader {
  return new Downloader(services.outbound, async (host, secret) => {
    if (!secret) return isEcr(host) ? ecrLogin(host) : {};
    const ref = {
      apiVersion: "v1",
      kind: "Secret",
      name: secret.name,
      namespace: secret.namespace ?? caller.namespace,
    };
    const read = clustersToRead(services, caller).open(LOCAL_CLUSTER).get(ref);
    const live = await read.catch((error) => {
      if (![ClusterError, ForbiddenError, PlacementError].some((type) => error instanceof type)) throw error;
      throw new DownloadError(`the credentials in ${describeRef(ref)} cannot be read: ${error.message}`);
    });
    if (live) return loginIn(live, host);
    throw new DownloadError(`the credentials are in ${describeRef(ref)}, which cluster ${LOCAL_CLUSTER} does not have`);
  });
}

/** Downloads for the API, which reaches neither a cluster nor the private network. */
export async function answerDownload(
  services: WorkerServices,
  by: Identity,
  { namespace, source }: { namespace: string; source: RemoteSource },
): Promise<DownloadAnswer | { refused: readonly Problem[]; mayPass: boolean }> {
  const downloader = openDownloader(services, { namespace, by });
  try {
    return await handOverDownload(services, await downloader.fetch(source));
  } catch (error) {
    return { refused: problemsOf(error), mayPass: error instanceof DownloadError };
  } finally {
    await downloader.close();
  }
}
