import { Worker } from "node:worker_threads";
import { assetPath } from "../model/assets.ts";

export interface Limits {
  /** For one request, not counting its wait for others. */
  timeLimitMs: number;
  memoryLimitMb: number;
}

/** Asked when a request's turn comes. It may shorten the time limit, and say why. */
export type TimeLimit = () => { milliseconds: number; reason: string } | undefined;

/** A Go program compiled to WebAssembly, and how to speak of it. */
export interface Bridge {
  /** The compressed build, from the package's root. */
  build: string;
  /** As in "the CUE evaluator failed". */
  name: string;
  /** As in "evaluation took longer than 20 s". */
  work: string;
  /** What to look for when the stack overflows. */
  endless: string;
  /** `isLimit` says that the request ran out of time or memory. */
  error(cause: string, isLimit: boolean): Error;
}

/** Without `seed` and `time`, the bridge gets true random bytes and the true time. */
export interface BridgeRequest {
  body: string | Uint8Array;
  seed?: string;
  time?: number;
}

type Outcome = { reply: string } | { crash: "memory" | "stack" | "other"; detail: string };

const STACK_MB = 16;

/** Runs requests one at a time in a worker thread, which starts on demand and is replaced when it fails. */
export class BridgeThread {
  readonly #bridge: Bridge;
  readonly #limits: Limits;
  #worker: Worker | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(bridge: Bridge, limits: Limits) {
    this.#bridge = bridge;
    this.#limits = limits;
  }

  send(request: BridgeRequest, limit?: TimeLimit): Promise<string> {
    const reply = this.#queue.then(() => this.#exchange(request, limit));
    this.#queue = reply.catch(() => undefined);
    return reply;
  }

  /** Lets the requests already sent finish. A later one starts a new worker. */
  async close(): Promise<void> {
    this.#queue = this.#queue.then(() => this.#stop());
    await this.#queue;
  }

  async #exchange(request: BridgeRequest, limit?: TimeLimit): Promise<string> {
    const worker = this.#worker ?? (await this.#start());
    worker.postMessage(request);
    const [usual, asked] = [{ milliseconds: this.#limits.timeLimitMs }, limit?.()];
    const outcome = await this.#nextMessage<Outcome>(
      worker,
      asked && asked.milliseconds < usual.milliseconds ? asked : usual,
    );
    if ("reply" in outcome) return outcome.reply;
    const { name, work, endless } = this.#bridge;
    const causes = {
      memory: `${work} needed more than ${this.#limits.memoryLimitMb} MB of memory`,
      stack: `${work} is nested too deeply; look for ${endless}`,
      other: `${name} failed: ${outcome.detail}`,
    };
    throw this.#bridge.error(causes[outcome.crash], outcome.crash === "memory");
  }

  async #start(): Promise<Worker> {
    const worker = new Worker(assetPath("shared/wasm/worker.mjs"), {
      workerData: {
        buildPath: assetPath(this.#bridge.build),
        memoryLimitMb: this.#limits.memoryLimitMb,
      },
      resourceLimits: { stackSizeMb: STACK_MB },
      execArgv: [],
      env: {},
    });
    // A worker that fails while idle must not take the process with it.
    const forget = () => {
      if (this.#worker === worker) this.#worker = undefined;
    };
    worker.on("error", forget).on("exit", forget);
    this.#worker = worker;
    await this.#nextMessage(worker);
    return worker;
  }

  async #nextMessage<T>(worker: Worker, limit?: { milliseconds: number; reason?: string }): Promise<T> {
    const { name, work } = this.#bridge;
    let detach = () => {};
    try {
      return await new Promise<T>((resolve, reject) => {
        const onExit = () => reject(new Error(`${name} stopped unexpectedly`));
        const cause = [`${work} took longer than ${Number(limit?.milliseconds) / 1000} s`, limit?.reason];
        const onTimeout = () => reject(this.#bridge.error(cause.filter(Boolean).join(", "), true));
        const timer = limit && setTimeout(onTimeout, limit.milliseconds);
        worker.on("message", resolve).on("error", reject).on("exit", onExit).ref();
        detach = () => {
          clearTimeout(timer);
          worker.off("message", resolve).off("error", reject).off("exit", onExit).unref();
        };
      }).finally(() => detach());
    } catch (error) {
      await this.#stop();
      throw error;
    }
  }

  async #stop(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    worker?.ref();
    await worker?.terminate();
  }
}
