import { Worker } from "node:worker_threads";
import { assetPath } from "../model/assets.ts";
import { CueError, CueLimitError, type TimeLimit } from "./cue.ts";

export interface Limits {
  /** For one request, not counting its wait for others. */
  timeLimitMs: number;
  memoryLimitMb: number;
}

type Outcome = { reply: string } | { crash: "memory" | "stack" | "other"; detail: string };

const STACK_MB = 16;

/** Runs requests one at a time in a worker thread, which starts on demand and is replaced when it fails. */
export class BridgeThread {
  readonly #limits: Limits;
  #worker: Worker | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  send(request: string, limit?: TimeLimit): Promise<string> {
    const reply = this.#queue.then(() => this.#exchange(request, limit));
    this.#queue = reply.catch(() => undefined);
    return reply;
  }

  /** Lets the requests already sent finish. A later one starts a new worker. */
  async close(): Promise<void> {
    this.#queue = this.#queue.then(() => this.#stop());
    await this.#queue;
  }

  async #exchange(request: string, limit?: TimeLimit): Promise<string> {
    const worker = this.#worker ?? (await this.#start());
    worker.postMessage(request);
    const [usual, asked] = [{ milliseconds: this.#limits.timeLimitMs }, limit?.()];
    const outcome = await this.#nextMessage<Outcome>(
      worker,
      asked && asked.milliseconds < usual.milliseconds ? asked : usual,
    );
    if ("reply" in outcome) return outcome.reply;
    const causes = {
      memory: `evaluation needed more than ${this.#limits.memoryLimitMb} MB of memory`,
      stack: "evaluation is nested too deeply; look for a value that refers to itself",
      other: `the CUE evaluator failed: ${outcome.detail}`,
    };
    throw new (outcome.crash === "memory" ? CueLimitError : CueError)(causes[outcome.crash]);
  }

  async #start(): Promise<Worker> {
    const worker = new Worker(assetPath("shared/cue/wasm/worker.mjs"), {
      workerData: {
        buildPath: assetPath("shared/cue/wasm/bridge.wasm.br"),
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
    let detach = () => {};
    try {
      return await new Promise<T>((resolve, reject) => {
        const onExit = () => reject(new Error("the CUE evaluator stopped unexpectedly"));
        const cause = [`evaluation took longer than ${Number(limit?.milliseconds) / 1000} s`, limit?.reason];
        const onTimeout = () => reject(new CueLimitError(cause.filter(Boolean).join(", ")));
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
