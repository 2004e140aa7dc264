import { processEngines } from "../shared/charts/process-engines.ts";
import { NeedsServerError } from "../shared/charts/unpacker.ts";
import type { OfflinePackages } from "../shared/delivery/plan/dry-run.ts";
import type { Downloads } from "../shared/downloads/download.ts";
import { isEcr } from "../shared/downloads/ecr.ts";
import { OWN_MACHINE } from "../shared/network/addresses.ts";

async function openDownloader(): Promise<Downloads> {
  const [{ Downloader }, { Outbound }] = await Promise.all([
    import("../shared/downloads/downloader.ts"),
    import("../shared/network/outbound.ts"),
  ]);
  return new Downloader(new Outbound(OWN_MACHINE), async (host, secret) => {
    if (secret) throw new NeedsServerError(`${host} is read at submission, with the Secret ${secret.name}`);
    if (isEcr(host)) throw new NeedsServerError(`${host} is read at submission, with the worker's role`);
    return {};
  });
}

/** Lends what it takes to render charts and overlays with no server. Nothing is loaded until one needs it. */
export async function withPackages<T>(
  { kubeVersion }: { kubeVersion?: string },
  work: (packages: OfflinePackages) => Promise<T>,
): Promise<T> {
  let downloader: Promise<Downloads> | undefined;
  const fetch: Downloads["fetch"] = async (source) => {
    downloader ??= openDownloader();
    return (await downloader).fetch(source);
  };
  try {
    return await work({ engines: processEngines(), fetch, kubeVersion, now: Date.now() });
  } finally {
    await (await downloader)?.close();
  }
}
