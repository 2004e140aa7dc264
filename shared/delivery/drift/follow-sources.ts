import type { RemoteSource } from "../../charts/source.ts";
import { DownloadError } from "../../downloads/download.ts";
import { allFinished } from "../../model/concurrency.ts";
import { ConflictError } from "../../model/errors.ts";
import { contentHash } from "../../model/json.ts";
import { idOf } from "../../model/kinds.ts";
import { errorMessage, InvalidInputError } from "../../model/problem.ts";
import { Redactor } from "../../model/secrets.ts";
import { openDownloader } from "../access/downloads.ts";
import type { WorkerServices } from "../access/services.ts";
import { isWorkerFault } from "../apply/failures.ts";
import { filesInForce } from "../plan/unpacking.ts";
import { actorOf } from "../state/authors.ts";
import { HEADS, type Head } from "../state/head.ts";
import { secretsOfHead } from "../state/secrets.ts";

const MAX_PROBLEM_LENGTH = 1_000;

/**
 * Asks what an Application's ranges and branches mean now, and calls `submitAgain` if any has moved. While none has,
 * nothing is downloaded or written.
 */
export async function followSources(services: WorkerServices, head: Head, submitAgain: () => Promise<void>) {
  const { store, log } = services;
  const followed = Object.values((await filesInForce(services, head))?.files ?? {}).filter(({ follows }) => follows);
  const downloader = openDownloader(services, { namespace: head.namespace, by: actorOf(head) });
  let next: NonNullable<Head["follows"]> = {};
  try {
    const marks = await allFinished(followed.map(({ remote }) => downloader.latest(remote as RemoteSource)));
    if (followed.some(({ follows }, index) => follows !== marks[index])) next.seen = contentHash(marks).slice(0, 16);
    if (next.seen && next.seen === head.follows?.seen) return;
    if (next.seen) await submitAgain();
  } catch (error) {
    if (isWorkerFault(error)) throw error;
    // The Application was edited meanwhile, and the next re-sync sees what it is now.
    if (error instanceof ConflictError) return;
    const problem = new Redactor(await secretsOfHead(store, head)).text(errorMessage(error));
    // A version that is refused is not tried again, but a repository that did not answer is.
    next = {
      seen: error instanceof InvalidInputError && !(error instanceof DownloadError) ? next.seen : undefined,
      problem: problem.slice(0, MAX_PROBLEM_LENGTH),
    };
  }
  if (next.seen === head.follows?.seen && next.problem === head.follows?.problem) return;
  if (next.problem) log.warn("a newer version is not followed", { application: idOf(head), error: next.problem });
  await store.records.update(HEADS.Application, idOf(head), (current) =>
    current?.follows && current.uid === head.uid ? { ...current, follows: next } : undefined,
  );
}
