import type { Identity } from "../auth/identity.ts";
import { takeOverDownload } from "../delivery/state/frozen-files.ts";
import { InquiryError } from "../delivery/state/inquiry.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { DownloadError, type Downloads } from "../downloads/download.ts";
import { InvalidInputError } from "../model/problem.ts";
import { ask } from "./ask.ts";

/** The API's downloads, which the worker makes for it. */
export function downloadsByWorker(services: CoreServices, caller: { namespace: string; by: Identity }): Downloads {
  return {
    async fetch(source) {
      const answer = await ask(services, caller.by, "download", { namespace: caller.namespace, source }).catch(
        (error) => {
          throw error instanceof InquiryError ? new DownloadError(error.message) : error;
        },
      );
      if (!("refused" in answer)) return takeOverDownload(services, answer);
      throw new (answer.mayPass ? DownloadError : InvalidInputError)(answer.refused);
    },
    close: async () => undefined,
  };
}
