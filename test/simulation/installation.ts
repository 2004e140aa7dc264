import { createHmac } from "node:crypto";
import type { SQSRecord } from "aws-lambda";
import * as api from "../../functions/api.ts";
import * as approval from "../../functions/approval.ts";
import * as gitPush from "../../functions/git-push.ts";
import { TIMEOUT_SECONDS } from "../../functions/limits.ts";
import * as step from "../../functions/step.ts";
import * as sweep from "../../functions/sweep.ts";
import { issueToken } from "../../shared/auth/tokens.ts";
import type { Cue } from "../../shared/cue/cue.ts";
import { CLUSTERS } from "../../shared/delivery/fleet/clusters.ts";
import { Fleet } from "../../shared/delivery/fleet/fleet.ts";
import { optionsSchema } from "../../shared/delivery/settings.ts";
import { addSource } from "../../shared/gitops/sources.ts";
import type { Message } from "../../shared/queue/message.ts";
import { type Delivery, MAX_DELAY_MS } from "../../shared/queue/queue.ts";
import { builtinDefinitions } from "../../shared/render/builtins.ts";
import { openStore } from "../../shared/store/store.ts";
import type { SimulatedCluster } from "./cluster.ts";
import { scheduledCue } from "./evaluator.ts";
import type { SimulatedRepository } from "./git.ts";
import type { Random } from "./random.ts";
import type { Process, Scheduler } from "./scheduler.ts";
import { Table } from "./table.ts";

const VISIBILITY_MS = 180_000;
const WEBHOOK_SECRET = "the secret of the webhook";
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
  readonly #repository: SimulatedRepository;
  #token = "";

  constructor(
    scheduler: Scheduler,
    random: Random,
    clusters: readonly SimulatedCluster[],
    repository: SimulatedRepository,
  ) {
    this.#scheduler = scheduler;
    this.#random = random;
    this.#cue = scheduledCue(scheduler);
    this.#repository = repository;
    this.#clusters = clusters;
  }

  /** The table, with no faults in the way. */
  get store() {
    return this.#open(this.table.directClient);
  }

  get nextMessageAt(): number {
    return Math.min(...this.messages.map(({ at }) => at));
  }

  async install({ source }: { source: boolean }): Promise<void> {
    const { store } = this;
    const identity = { subject: "user", groups: [], role: "admin" } as const;
    const services = { store, now: () => this.#scheduler.now, queue: { send: async () => undefined } };
    this.#token = (await issueToken(services, identity, 86_400_000, "test")).token;
    for (const { name } of this.#clusters) {
      const cluster = { name, labels: {}, access: { type: "local-kubeconfig", file: name }, joinedAt: 0, joinedBy: "" };
      await store.records.update(CLUSTERS, name, () => cluster as never);
    }
    if (!source) return;
    const remote = { repo: "https://git.invalid/apps.git", branch: "main", path: "", secret: WEBHOOK_SECRET };
    await addSource(services as never, identity, { name: "apps", ...remote, prune: true, allowEmpty: true });
  }

  /** Undefined when no answer came. */
  async request(method: string, path: string, body?: object) {
    const name = path.startsWith("/approvals/") ? "approval" : "api";
    return this.#http(name, method, path, { authorization: `Bearer ${this.#token}` }, JSON.stringify(body));
  }

  async webhook(): Promise<void> {
    const signature = `sha256=${createHmac("sha256", WEBHOOK_SECRET).update("{}").digest("hex")}`;
    const headers = { "x-github-event": "push", "x-hub-signature-256": signature };
    const answer = await this.#http("git-push", "POST", "/webhooks/apps", headers, "{}");
    if (answer?.code === 202) this.#scheduler.count("webhook accepted");
  }

  async #http(name: "api" | "approval" | "git-push", method: string, path: string, headers: object, body?: string) {
    const event = {
      rawPath: path,
      rawQueryString: "",
      headers: { ...headers, "content-type": "application/json" },
      requestContext: { domainName: "127.0.0.1", http: { method, path } },
      body,
    };
    const answer = await this.#invoke(name, { api, approval, "git-push": gitPush }[name], event);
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
    const info = (message: string, { fields, step, outcome, detail = "" }) => {
      if (message === "source synced") scheduler.count(message);
      if (message === "drift repaired") scheduler.count(fields.length > 0 ? "edit repaired" : "deletion repaired");
      if (step) scheduler.note(`${process.name} logs: step ${step} ${outcome} ${detail}`);
    };
    const core = {
      settings: SETTINGS,
      now: () => scheduler.now,
      store: this.#open(this.table.client(scheduler, process)),
      log: { info, warn: log, error: log },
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
    const connect = (name: string) => this.#clusters.find((one) => one.name === name)?.connect(process);
    const outbound = this.#repository.connect(scheduler, process);
    return {
      ...core,
      outbound,
      cue: this.#cue,
      builtins: builtinDefinitions(this.#cue),
      fleet: new Fleet(core, connect),
    };
  }

  #enqueue(deliveries: readonly Delivery[]): void {
    for (const { message, delayMs = 0 } of deliveries) {
      // A re-sync of a kind that the seed does not use is left out, for speed.
      if (message.type === "resync" && message.kind !== "Application" && !this.table.holds(`${message.kind}#0`))
        continue;
      const at = this.#scheduler.now + Math.ceil(Math.min(Math.max(delayMs, 0), MAX_DELAY_MS) / 1000) * 1000;
      const fault = this.#random.chance(this.messageFaultRate) && this.#random.pick(["dropped", "doubled", "delayed"]);
      if (fault) this.#scheduler.fault(`message ${fault}`, JSON.stringify(message));
      if (fault !== "dropped" && fault !== "delayed") this.messages.push({ message, at });
      if (fault === "doubled" || fault === "delayed")
        this.messages.push({ message, at: at + this.#random.pick([0, 200, 60_000]) });
    }
  }
}
