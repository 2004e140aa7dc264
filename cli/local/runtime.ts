import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { admissionServices } from "../../functions/admission-services.ts";
import * as api from "../../functions/api.ts";
import * as approval from "../../functions/approval.ts";
import { coreServices } from "../../functions/core-services.ts";
import * as gitPush from "../../functions/git-push.ts";
import * as step from "../../functions/step.ts";
import * as sweep from "../../functions/sweep.ts";
import * as trigger from "../../functions/trigger.ts";
import { workerServices } from "../../functions/worker-services.ts";
import { createToken } from "../../shared/accounts/tokens.ts";
import type { Identity } from "../../shared/auth/identity.ts";
import { authenticate } from "../../shared/auth/tokens.ts";
import type { Cue } from "../../shared/cue/cue.ts";
import { HEADS } from "../../shared/delivery/state/head.ts";
import type { CoreServices } from "../../shared/delivery/state/services.ts";
import { type Options, optionsSchema } from "../../shared/delivery/state/settings.ts";
import { TRIGGER_SERVICES } from "../../shared/delivery/state/trigger-record.ts";
import { SOURCES } from "../../shared/gitops/source.ts";
import type { Clock } from "../../shared/model/clock.ts";
import { InvalidInputError, problemsOf } from "../../shared/model/problem.ts";
import { parseWith } from "../../shared/model/schema.ts";
import { decodeText } from "../../shared/model/text.ts";
import { readYaml } from "../../shared/model/yaml.ts";
import type { Collection } from "../../shared/store/collection.ts";
import type { Leased } from "../../shared/store/lease.ts";
import { readCredentialsFile, writePrivateJson } from "../config.ts";
import { startEmulators } from "./emulators.ts";
import { startEventSources } from "./event-sources.ts";
import { fileLog } from "./file-log.ts";
import { startGateway } from "./gateway.ts";
import { type ClusterChoice, joinLocalClusters } from "./local-clusters.ts";
import { lockStateDir } from "./state-dir.ts";

const DEV: Identity = { subject: "dev", groups: [], role: "admin" };
const TOKEN_TTL_MS = 365 * 86_400_000;

export interface LocalOptions extends ClusterChoice {
  dir: string;
  port?: number;
  /** Without it nothing polls the queue or runs the schedules, and the caller invokes the handlers. */
  resyncMs?: number;
  settings?: Options;
  now?: Clock;
  /** An evaluator to share, which the caller closes. */
  cue?: Cue;
  /** Lets a test replace or watch an adapter. */
  adapt?(services: CoreServices): CoreServices;
}

export type Local = Awaited<ReturnType<typeof startLocal>>;

/** Runs the functions in this process, against the embedded services. */
export async function startLocal(options: LocalOptions) {
  const { dir, port, resyncMs, settings, now, cue, adapt = (services) => services } = options;
  const closers: (() => Promise<void> | void)[] = [];
  const close = async () => {
    for (const closer of closers.splice(0).reverse()) await closer();
  };
  try {
    closers.push(await lockStateDir(dir));
    const { host, close: closeEmulators } = await startEmulators(dir, { ...settings, allowLoopback: true });
    closers.push(closeEmulators);
    const log = fileLog(join(dir, "dev.log"));
    const admission = admissionServices(adapt(coreServices({ ...host, log, now })), cue);
    const services = workerServices(admission);
    closers.push(
      () => (cue ? undefined : services.cue.close()),
      () => services.fleet.close(),
    );
    await reclaimWork(services);
    const { clusters, sandboxes } = await joinLocalClusters(services, dir, options, (closer) => closers.push(closer));

    // The address and the token outlive a restart, so that logins and webhooks go on working.
    const previous = await readCredentialsFile(join(dir, "server.json"));
    const token = await authenticate(services, previous.token).then(
      () => previous.token ?? "",
      async () => (await createToken(services, { subject: "skysail dev" }, DEV, TOKEN_TTL_MS)).token,
    );
    const handlers = {
      api: api.createHandler(admission),
      approval: approval.createHandler(services),
      "git-push": gitPush.createHandler(services),
      step: step.createHandler(services),
      sweep: sweep.createHandler(services),
      trigger: trigger.createHandler(services),
    };
    const gateway = await startGateway({ handlers, port, preferredPort: Number(previous.server?.split(":")[2]) });
    closers.push(gateway.close);
    services.settings.publicUrl = gateway.url;
    if (resyncMs !== undefined) closers.push(startEventSources({ ...handlers, host, resyncMs, log }).stop);
    const server = gateway.url;
    await writePrivateJson(join(dir, "server.json"), { server, token });
    await writePrivateJson(join(dir, "dev.json"), { server, token, clusters });
    return { server, token, clusters, sandboxes, services, handlers, host, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/**
 * This process is the only worker there can be, so any lease is a dead one's, and need not run out first. Work without
 * a lease is written again too: dynalite changes an index before its item, so a kill can leave it out of the index.
 */
async function reclaimWork({ store: { records } }: CoreServices): Promise<void> {
  for (const collection of [HEADS.Application, HEADS.WorkflowRun, TRIGGER_SERVICES, SOURCES] as Collection<Leased>[]) {
    for (const { id, value } of await records.list(collection)) {
      if (collection.dueAt?.(value) === undefined) continue;
      await records.update(collection, id, (record) => record && { ...record, lease: undefined });
    }
  }
}

export async function readLocalSettings(file: string): Promise<Options> {
  const [document] = readYaml(decodeText(await readFile(file), file), file);
  try {
    return parseWith(optionsSchema, document?.value ?? {});
  } catch (error) {
    throw new InvalidInputError(
      problemsOf(error).map((problem) => ({ ...problem, file, line: document?.lineOf(problem.path ?? []) })),
    );
  }
}
