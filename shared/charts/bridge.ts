import { parseJson, stringifyJson } from "../model/json.ts";
import { InvalidInputError } from "../model/problem.ts";
import { type Bridge, type BridgeRequest, BridgeThread, type Limits } from "../wasm/thread.ts";
import type { Files } from "./engines.ts";

export type Engine = Omit<Bridge, "error">;

export type Reply<Result> = { result: Result } | { error: string };

/** Speaks to a bridge in the format of `wasm/host/host.go`. */
export class ChartBridge {
  readonly #thread: BridgeThread;

  constructor(engine: Engine, limits: Limits) {
    this.#thread = new BridgeThread({ ...engine, error: (cause) => new InvalidInputError(cause) }, limits);
  }

  async send<Result>(request: object, files: Files, fixed?: Omit<BridgeRequest, "body">): Promise<Reply<Result>> {
    const listed = [...files].map(([path, content]) => ({ path, size: content.length }));
    const body = Buffer.concat([Buffer.from(`${stringifyJson({ files: listed, request })}\n`), ...files.values()]);
    return parseJson(await this.#thread.send({ ...fixed, body })) as unknown as Reply<Result>;
  }

  close(): Promise<void> {
    return this.#thread.close();
  }
}
