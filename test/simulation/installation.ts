import type { SQSRecord } from "aws-lambda";
import * as api from "../../functions/api.ts";
import * as approval from "../../functions/approval.ts";
import { TIMEOUT_SECONDS } from "../../functions/limits.ts";
import * as step from "../../functions/step.ts";
import * as sweep from "../../functions/sweep.ts";
import { issueToken } from "../../shared/auth/tokens.ts";
import type { Cue } from "../../shared/cue/cue.ts";
import { CLUSTERS } from "../../shared/delivery/fleet/clusters.ts";
import { Fleet } from "../../shared/delivery/fleet/fleet.ts";
import { optionsSchema } from "../../shared/delivery/settings.ts";
import type { Message } from "../../shared/queue/message.ts";
import { type Delivery, MAX_DELAY_MS } from "../../shared/queue/queue.ts";
import { builtinDefinitions } from "../../shared/render/builtins.ts";
import { openStore } from "../../shared/store/store.ts";
import type { SimulatedCluster } from "./cluster.ts";
import type { Random } from "./random.ts";
import type { Process, Scheduler } from "./scheduler.ts";
import { Table } from "./table.ts";

const VISIBILITY_MS = 180_000;
const SETTINGS = optionsSchema.parse({});

/** The real handlers. Each invocation is a new process, with nothing cached. */
export class Installation {
  readonly table = new Table();
  messages: { message: Message; at: number }[] = [];
  /** The share of messages that are dropped, doubled or delayed. */
  messageFaultRate = 0;
  readonly #scheduler: Scheduler;
  readonly #random: Random;
  readonly #cue: Cue;
  readonly #clusters: readonly SimulatedCluster[];
  #token = "";

  constructor(scheduler: Scheduler, random: Random, cue: Cue, clusters: readonly SimulatedCluster[]) {
    this.#scheduler = scheduler;
    this.#random = random;
    this.#cue = cue;
    this.#clusters = clusters;
  }

  /** The table, with no faults in the way. */
  get store() {
    return this.#open(this.table.directClient);
  }

  async install(): Promise<void> {
    const { store } = this;
    const identity = { subject: "user", groups: [], role: "admin" } as const;
    const services = { store, now: () => this.#scheduler.now };
    this.#token = (await issueToken(services, identity, 86_400_000, "test")).token;
    for (const { name } of this.#clusters) {
      const cluster = { name, labels: {}, access: { type: "local-kubeconfig", file: name }, joinedAt: 0, joinedBy: "" };
      await store.records.update(CLUSTERS, name, () => cluster as never);
    }
  }

  /** Undefined when no answer came. */
  async request(method: string, path: string, body?: object) {
    const name = path.startsWith("/approvals/") ? "approval" : "api";
    const event = {
      rawPath: path,
      rawQueryString: "",
      headers: { authorization: `Bearer ${this.#token}`, "content-type": "application/json" },
      requestContext: { domainName: "127.0.0.1", http: { method, path } },
      body: JSON.stringify(body),
    };
    const answer = await this.#invoke(name, { api, approval }[name], event);
    this.#scheduler.note(`${method} ${path}: ${answer?.statusCode} ${answer?.statusCode >= 400 ? answer.body : ""}`);
    return answer?.statusCode < 500 ? { code: answer.statusCode as number, body: JSON.parse(answer.body) } : undefined;
  }

  /** Hands one of the messages that are due to a worker. Returns false if none is. */
  deliverOne(): boolean {
    const entry = this.#random.pick(this.messages.filter(({ at }) => at <= this.#scheduler.now));
    if (!entry) return false;
    entry.at = this.#scheduler.now + VISIBILITY_MS;
    const Records = [{ messageId: "1", body: JSON.stringify(entry.message) } as SQSRecord];
    void this.#invoke("step", step, { Records }).then((answer) => {
      if (answer?.batchItemFailures.length === 0) this.messages = this.messages.filter((other) => other !== entry);
    });
    return true;
  }

  sweep(task: "wake" | "resync"): void {
    void this.#invoke("sweep", sweep, { task });
  }

  #invoke(name: keyof typeof TIMEOUT_SECONDS, { createHandler }, event: object) {
    return this.#scheduler.spawn(name, TIMEOUT_SECONDS[name], (process) => {
      const context = { getRemainingTimeInMillis: () => process.deadline - this.#scheduler.now };
      return createHandler(this.#services(process))(event, context);
    });
  }

  #open(client: object) {
    return openStore({ aws: client, table: "skysail", dataKey: async () => "key", now: () => this.#scheduler.now });
  }

  #services(process: Process) {
    const scheduler = this.#scheduler;
    const log = (message: string, { error = "" }) => scheduler.note(`${process.name} logs: ${message} ${error}`);
    const core = {
      settings: SETTINGS,
      now: () => scheduler.now,
      store: this.#open(this.table.client(scheduler, process)),
      log: { info: () => undefined, warn: log, error: log },
      operations: { meter: () => undefined },
      queue: {
        send: (deliveries: readonly Delivery[]) =>
          scheduler.call(process, {
            label: "send",
            perform: () => this.#enqueue(deliveries),
            resend: () => this.#enqueue(deliveries),
            failure: () => Object.assign(new Error("ThrottlingException"), { $metadata: {} }),
          }),
      },
    };
    const connect = (name: string) => this.#clusters.find((one) => one.name === name)?.connect(scheduler, process);
    return { ...core, cue: this.#cue, builtins: builtinDefinitions(this.#cue), fleet: new Fleet(core, connect) };
  }

  #enqueue(deliveries: readonly Delivery[]): void {
    for (const { message, delayMs = 0 } of deliveries) {
      if (
        message.type === "resync" &&
        !this.#holds(`${message.kind}#${message.shard === undefined ? "" : `${message.shard} `}`)
      )
        continue;
      const at = this.#scheduler.now + Math.ceil(Math.min(Math.max(delayMs, 0), MAX_DELAY_MS) / 1000) * 1000;
      const fault = this.#random.chance(this.messageFaultRate) && this.#random.pick(["dropped", "doubled", "delayed"]);
      if (fault) this.#scheduler.fault(fault, JSON.stringify(message));
      if (fault !== "dropped" && fault !== "delayed") this.messages.push({ message, at });
      if (fault === "doubled" || fault === "delayed")
        this.messages.push({ message, at: at + this.#random.pick([0, 200, 60_000]) });
    }
  }

  /** A re-sync of an empty shard is left out, for speed. */
  #holds(partition: string): boolean {
    return [...this.table.items.keys()].some((key) => key.startsWith(partition));
  }
}
