import type { Process, Scheduler } from "./scheduler.ts";

const awsError = (name: string) => Object.assign(new Error(name), { name, $metadata: {} });

/** Secrets Manager in memory. */
export class SimulatedVault {
  readonly #secrets: Map<string, string>;

  constructor(secrets: Record<string, string>) {
    this.#secrets = new Map(Object.entries(secrets));
  }

  /** A client with no faults, for setting up. */
  get direct() {
    return { create: async (name: string, value: string) => void this.#secrets.set(name, value) };
  }

  /** A client whose requests wait for the scheduler. */
  client(scheduler: Scheduler, process: Process) {
    const call = <T>(label: string, perform: () => T) =>
      scheduler.call(process, { label, perform, failure: () => awsError("ThrottlingException") });
    const read = (name: string) => {
      if (this.#secrets.has(name)) return this.#secrets.get(name);
      // It was replaced after the caller had read its name.
      process.troubled = true;
      throw awsError("InvalidRequestException");
    };
    return {
      read: (name: string) => call(`read secret ${name}`, () => read(name)),
      create: (name: string, value: string) => call(`create secret ${name}`, () => void this.#secrets.set(name, value)),
      remove: (name: string) => call(`remove secret ${name}`, () => void this.#secrets.delete(name)),
    };
  }
}
