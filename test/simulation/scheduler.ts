import { setImmediate } from "node:timers";
import type { Random } from "./random.ts";

const START = Date.UTC(2030, 0, 1);
const MAX_EVALUATIONS_IN_A_ROW = 10_000;
const realImmediate = setImmediate;

/** One instance of a function. It serves one invocation at a time, and keeps its memory between them. */
export interface Process {
  name: string;
  /** Nothing that a dead one waits for ever comes back. A frozen one goes on when it is next invoked. */
  state: "running" | "frozen" | "dead";
  invokedAt: number;
  /** When it began the oldest work that it may still have. */
  busySince: number;
  deadline: number;
  /** The invocation has met a fault, and so may fail. */
  troubled: boolean;
  /** What it has been told while it was frozen. */
  unread: (() => void)[];
  /** Ends the invocation with no result. */
  abandon(): void;
}

/** A request to the table, the queue or a cluster, held until the scheduler lets it through. */
export interface Call<T> {
  label: string;
  perform(): T | Promise<T>;
  /** What the caller sees when the request, or its answer, is lost. */
  failure(): Error;
  /** The client sends it again when its answer is lost. */
  resend?(): T | Promise<T>;
  /** How many times likelier than others it is to meet a fault. */
  weight?: number;
  /** For a write to a cluster: told when it has been carried out, and the caller will not hear of that. */
  unheard?(): void;
  /** It cannot get through at all. */
  blocked?(): boolean;
}

interface Held {
  process: Process;
  call: Call<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

export const FAULTS = ["killed before", "killed after", "throttled", "answer lost", "sent twice", "stalled"] as const;

/** Runs many processes one request at a time, in an order and with faults that follow from a seed. */
export class Scheduler {
  now = START;
  /** The share of requests that meet a fault. */
  faultRate = 0;
  readonly trace: string[] = [];
  /** Those that are running. */
  readonly processes = new Set<Process>();
  /** How often each kind of thing has happened. */
  readonly met = new Map<string, number>();
  kills = 0;
  /** The next write to a cluster arrives, and its caller never hears of that. */
  trapped = false;
  readonly #random: Random;
  readonly #evaluations: (() => Promise<unknown>)[] = [];
  #held: Held[] = [];
  #timers: { at: number; fire(): void }[] = [];
  #started = 0;

  constructor(random: Random) {
    this.#random = random;
  }

  get busy(): boolean {
    return this.processes.size > 0 || this.#held.length > 0;
  }

  note(text: string): void {
    this.trace.push(`${((this.now - START) / 1000).toFixed(2)} ${text}`);
  }

  count(event: string): void {
    this.met.set(event, (this.met.get(event) ?? 0) + 1);
  }

  fault(name: string, detail = ""): void {
    this.count(name);
    this.note(`! ${name} ${detail}`);
  }

  start(name: string): Process {
    const numbered = `${name}#${++this.#started}`;
    return {
      name: numbered,
      state: "frozen",
      invokedAt: 0,
      busySince: 0,
      deadline: 0,
      troubled: false,
      unread: [],
      abandon: () => undefined,
    };
  }

  /** Gives what `work` returns, or undefined if it throws, is killed or runs out of time. */
  invoke<T>(process: Process, seconds: number, work: () => Promise<T>): Promise<T | undefined> {
    const unread = process.unread.splice(0);
    const hasLeftovers = unread.length > 0 || this.#held.some((held) => held.process === process);
    if (hasLeftovers) this.fault("thawed with work left", process.name);
    Object.assign(process, {
      state: "running",
      invokedAt: this.now,
      busySince: hasLeftovers ? process.busySince : this.now,
      deadline: this.now + seconds * 1000,
      troubled: hasLeftovers,
    });
    this.processes.add(process);
    for (const tell of unread) tell();
    return new Promise((resolve) => {
      let over = false;
      const end = (result?: T) => {
        if (over) return;
        over = true;
        if (process.state === "running") this.#end(process, "frozen");
        resolve(result);
      };
      process.abandon = end;
      work().then(end, () => end());
    });
  }

  call<T>(process: Process, call: Call<T>): Promise<T> {
    const awake =
      <Value>(act: (value: Value) => void) =>
      (value?: Value) => {
        if (process.state === "running") act(value);
        else if (process.state === "frozen") process.unread.push(() => act(value));
      };
    return new Promise((resolve, reject) => {
      awake(() => this.#held.push({ process, call, resolve: awake(resolve), reject: awake(reject) }))();
    });
  }

  sleep(milliseconds: number): Promise<void> {
    return new Promise((fire) => this.#timers.push({ at: this.now + milliseconds, fire }));
  }

  /** Evaluations take real time, so they are answered strictly in turn. */
  inTurn<T>(evaluate: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => this.#evaluations.push(() => evaluate().then(resolve, reject)));
  }

  /** Lets one held request through, or else goes to the next timer. */
  async step(): Promise<void> {
    await this.#quiesce();
    this.#held.sort((left, right) =>
      compare(left.process.name + left.call.label, right.process.name + right.call.label),
    );
    const [held] = this.#held.splice(this.#random.below(this.#held.length), 1);
    if (held) await this.#release(held);
    else if (this.processes.size > 0) {
      const deadlines = [...this.processes].map(({ deadline }) => deadline);
      this.now = Math.max(this.now, Math.min(...this.#timers.map(({ at }) => at), ...deadlines));
    }
    await this.pass(1 + this.#random.below(20));
  }

  async pass(milliseconds: number): Promise<void> {
    await this.#quiesce();
    this.now += milliseconds;
    for (const process of this.processes) if (process.deadline <= this.now) await this.#timeOut(process);
    const due = this.#timers.filter(({ at }) => at <= this.now);
    this.#timers = this.#timers.filter(({ at }) => at > this.now);
    for (const { fire } of due) fire();
    if (due.length > 0) await this.#quiesce();
  }

  async #release({ process, call, resolve, reject }: Held): Promise<void> {
    const perform = async (action = call.perform) => action();
    const blocked = call.blocked?.();
    const fault = blocked ? undefined : this.#drawFault(call);
    if (blocked || fault) process.troubled = true;
    if (blocked) return reject(call.failure());
    if (fault) this.fault(fault, `${process.name} ${call.label}`);
    else this.note(`${process.name} ${call.label}`);
    if (fault === "killed before") return this.#kill(process);
    if (fault === "throttled") return reject(call.failure());
    if (!fault || fault === "stalled") {
      await perform().then(resolve, reject);
      return fault && this.pass(this.#random.pick([5_000, 45_000, 90_000]));
    }
    await perform().catch(() => undefined);
    if (fault !== "sent twice" || !call.resend) call.unheard?.();
    if (fault === "killed after") return this.#kill(process);
    // Others may act before the second copy arrives.
    if (fault === "sent twice" && call.resend)
      this.#held.push({ process, call: { ...call, perform: call.resend }, resolve, reject });
    else reject(call.failure());
  }

  #drawFault(call: Call<unknown>): (typeof FAULTS)[number] | undefined {
    if (this.trapped && call.unheard) {
      this.trapped = false;
      return this.#random.pick(["answer lost", "killed after"] as const);
    }
    return this.#random.chance(this.faultRate * (call.weight ?? 1)) ? this.#random.pick(FAULTS) : undefined;
  }

  /** Lambda kills what runs past its deadline, unless middy has just given up on it. Then the work is only frozen. */
  async #timeOut(process: Process): Promise<void> {
    if (this.#random.chance(0.5)) return this.#kill(process);
    this.fault("frozen at its deadline", process.name);
    process.troubled = true;
    this.#end(process, "frozen");
  }

  #end(process: Process, state: "frozen" | "dead"): void {
    process.state = state;
    this.processes.delete(process);
    process.abandon();
  }

  /** Requests that were on the wire may still arrive. */
  async #kill(process: Process): Promise<void> {
    this.#end(process, "dead");
    this.kills++;
    const onTheWire = this.#held.filter((held) => held.process === process);
    this.#held = this.#held.filter((held) => held.process !== process);
    for (const { call } of onTheWire) {
      if (call.blocked?.() || this.#random.chance(0.5)) continue;
      this.note(`${process.name} ${call.label} (late)`);
      await (async () => call.perform())().catch(() => undefined);
    }
  }

  async #quiesce(): Promise<void> {
    let evaluated = 0;
    do {
      while (this.#evaluations.length > 0) {
        if (++evaluated > MAX_EVALUATIONS_IN_A_ROW) throw new Error("a function spins, and makes no request");
        await this.#evaluations.shift()?.();
      }
      await new Promise((resolve) => realImmediate(resolve));
    } while (this.#evaluations.length > 0);
  }
}

const compare = (left: string, right: string) => (left < right ? -1 : Number(left > right));
