import { startEmulators } from "../../cli/local/emulators.ts";
import { startSandbox } from "../../cli/local/sandbox/server.ts";
import { SKYSAIL_API } from "../../functions/api/router.ts";
import { coreServices } from "../../functions/core-services.ts";
import type { HttpResponse } from "../../functions/http/response.ts";
import { STEP_BATCH_SIZE } from "../../functions/limits.ts";
import type { SweepEvent } from "../../functions/sweep.ts";
import { issueToken } from "../../shared/auth/tokens.ts";
import { joinCluster } from "../../shared/delivery/access/clusters.ts";
import { HEADS } from "../../shared/delivery/state/head.ts";
import type { KubeObject } from "../../shared/model/object.ts";
import type { Message } from "../../shared/queue/message.ts";
import { runPhase } from "../../shared/workflow/run.ts";
import { range } from "../figures.ts";
import { startFunction } from "./function-instance.ts";
import { NO_USAGE, sumOf, type Usage } from "./usage.ts";

const TOKEN_TTL_MS = 30 * 86_400_000;

function inBatches<T>(items: readonly T[]): T[][] {
  return range(Math.ceil(items.length / STEP_BATCH_SIZE)).map((index) =>
    items.slice(index * STEP_BATCH_SIZE, (index + 1) * STEP_BATCH_SIZE),
  );
}

export type Installation = Awaited<ReturnType<typeof startInstallation>>;

export async function withInstallation<T>(work: (installation: Installation) => Promise<T>): Promise<T> {
  const installation = await startInstallation();
  return work(installation).finally(() => installation.close());
}

/** The real `api`, `step` and `sweep` handlers, each in its own process. The table, queue and clock are in this one. */
async function startInstallation() {
  const { host, close: closeEmulators } = await startEmulators(undefined, { allowLoopback: true });
  const services = { ...coreServices(host), queue: { send: async () => {} } };
  const { token } = await issueToken(services, { subject: "bench", groups: [], role: "admin" }, TOKEN_TTL_MS, "bench");
  const functions = {
    api: startFunction({ name: "api", host }),
    step: startFunction({ name: "step", host }),
    sweep: startFunction({ name: "sweep", host }),
  };
  const closers = [...Object.values(functions).map(({ stop }) => stop), closeEmulators];
  const queue: { message: Message; at: number }[] = [];
  let skippedMs = 0;
  let workerPeakMb = 0;
  const now = () => Date.now() + skippedMs;

  async function invoke(name: keyof typeof functions, event: object) {
    const outcome = await functions[name].invoke({ event, skippedMs });
    for (const { message, delayMs = 0 } of outcome.sent)
      queue.push({ message, at: now() + Math.ceil(Math.max(delayMs, 0) / 1000) * 1000 });
    if (name === "step") workerPeakMb = outcome.peakMb;
    return outcome;
  }

  /** Each request holds as many Applications as the worker takes at once. */
  async function submit(applications: readonly KubeObject[]): Promise<Usage> {
    let total = NO_USAGE;
    for (const objects of inBatches(applications)) {
      const { result, usage } = await invoke("api", {
        rawPath: `${SKYSAIL_API}/submissions`,
        rawQueryString: "",
        headers: { authorization: `Bearer ${token}`, "content-type": "application/json" },
        requestContext: { domainName: "127.0.0.1:0", http: { method: "POST" } },
        body: JSON.stringify({ objects }),
      });
      const { statusCode, body } = result as HttpResponse;
      if (statusCode !== 200) throw new Error(`a submission was refused: ${body}`);
      total = sumOf(total, { ...usage, httpRequests: 1 });
    }
    return total;
  }

  /** Hands the worker each message that is due within `forMs`. A wait is skipped by putting the clock forward. */
  async function drain({ batchSize = STEP_BATCH_SIZE, forMs = 600_000 } = {}): Promise<Usage> {
    let total = NO_USAGE;
    for (const lastSkip = skippedMs + forMs; ; ) {
      const [next] = queue.sort((left, right) => left.at - right.at);
      const waitMs = next ? Math.max(next.at - now(), 0) : Infinity;
      if (skippedMs + waitMs > lastSkip) return total;
      skippedMs += waitMs;
      const batch = queue.splice(0, queue.slice(0, batchSize).filter(({ at }) => at <= now()).length);
      const Records = batch.map(({ message }, index) => ({ messageId: String(index), body: JSON.stringify(message) }));
      const { usage } = await invoke("step", { Records });
      total = sumOf(total, { ...usage, queueRequests: usage.queueRequests + 2 });
    }
  }

  /** The worker delivers one batch while the API checks the next, as separate functions do. */
  async function deliverInStages(applications: readonly KubeObject[]) {
    let [api, worker] = [NO_USAGE, NO_USAGE];
    let working = Promise.resolve();
    for (const batch of inBatches(applications)) {
      api = sumOf(api, await submit(batch));
      working = working.then(async () => {
        worker = sumOf(worker, await drain({ forMs: 0 }));
      });
      working.catch(() => undefined);
    }
    await working;
    return { api, worker: sumOf(worker, await drain()) };
  }

  const join = (name: string, kubeconfig: string) =>
    joinCluster(services, { name, labels: { bench: "true" }, access: { type: "kubeconfig", kubeconfig }, by: "bench" });
  const heads = async () => (await services.store.records.list(HEADS.Application)).map(({ value }) => value);

  return {
    store: services.store,
    submit,
    drain,
    join,
    heads,
    workerPeakMb: () => workerPeakMb,
    deliverInStages,
    deliver: async (applications: readonly KubeObject[]) =>
      sumOf(...Object.values(await deliverInStages(applications))),
    skip(milliseconds: number): void {
      skippedMs += milliseconds;
    },
    /** One tick of a schedule, with the work that it causes. */
    async tick(task: SweepEvent["task"], options?: Parameters<typeof drain>[0]): Promise<Usage> {
      const { usage } = await invoke("sweep", { task, everyMs: 60_000 } satisfies SweepEvent);
      return sumOf(usage, await drain(options));
    },
    async addSandbox(name = "local") {
      const sandbox = await startSandbox({ name, now });
      closers.push(sandbox.close);
      await join(name, sandbox.kubeconfig);
      return sandbox;
    },
    /** Throws unless there are this many Applications, and the run of each has succeeded. */
    async expectDelivered(count: number): Promise<void> {
      const all = await heads();
      const unfinished = all.find(({ run }) => runPhase(run) !== "succeeded");
      if (unfinished) throw new Error(`${unfinished.name} was not delivered: ${JSON.stringify(unfinished.run)}`);
      if (all.length !== count) throw new Error(`there are ${all.length} Applications, and should be ${count}`);
    },
    async close(): Promise<void> {
      for (const close of closers) await close();
    },
  };
}
