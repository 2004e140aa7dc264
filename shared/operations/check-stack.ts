import type { Identity } from "../auth/identity.ts";
import { InquiryError, inquire } from "../delivery/state/inquiry.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import { errorMessage } from "../model/problem.ts";
import { Sealer } from "../store/sealer.ts";
import type { Schedule } from "../telemetry/heartbeats.ts";
import { type Finding, failed, ok, roughly, warning } from "./finding.ts";

/** A schedule fires anywhere within its minute, and the sweep may take another. */
const SCHEDULE_SLACK_MS = 120_000;
/** What the default ten workers take at once. */
const LONG_BACKLOG = 100;

/** A warm function keeps the key that it read, so a lost key would otherwise show only at the next cold start. */
export async function checkDataKey({ vault, store, settings }: CoreServices): Promise<Finding[]> {
  const fix =
    "Restore the secret (`aws secretsmanager restore-secret`), or make its first version AWSCURRENT again. Without it the table cannot be read.";
  try {
    const stored = new Sealer(await vault.read(settings.dataKeySecret));
    if (stored.address("signed doctor") === (await store.sign("doctor")))
      return [ok("data key", "it can be read, and opens the table")];
    return [failed("data key", `${settings.dataKeySecret} no longer holds the key that opens the table`, fix)];
  } catch (error) {
    return [failed("data key", `${settings.dataKeySecret} cannot be read: ${errorMessage(error)}`, fix)];
  }
}

/** A question is written to the table, announced on the queue, and answered by the worker. */
export async function checkWorker(services: CoreServices, by: Identity): Promise<Finding[]> {
  const { settings, operations, now } = services;
  const table = ok("table", `${settings.table} can be read and written`);
  const askedAt = now();
  try {
    const { version } = await inquire<{ version: string }>(services, by, "ping", {});
    if (version === operations.version)
      return [table, ok("worker", `it answered through the queue in ${now() - askedAt} ms`)];
    const message = `it runs ${version}, and the API ${operations.version}`;
    return [table, warning("worker", message, "Let the deployment finish, or run `npx cdk deploy` again.")];
  } catch (error) {
    if (error instanceof InquiryError) {
      const fix =
        "Check that the step function's queue trigger is enabled, and read its log. In a VPC it needs a route to DynamoDB, SQS and Secrets Manager.";
      return [table, failed("worker", error.message, fix)];
    }
    const fix = "Check the table's status and the API's role in AWS. `npx cdk drift` shows what was changed by hand.";
    return [failed("table", `${settings.table} cannot be written: ${errorMessage(error)}`, fix)];
  }
}

const SCHEDULES: Record<Schedule, { check: string; resource: string; without: string }> = {
  wake: { check: "sweep", resource: "WakeSchedule", without: "long waits and lost messages are not picked up" },
  resync: { check: "re-sync", resource: "ResyncSchedule", without: "drift is not repaired and Git is not polled" },
};

export function checkSchedules({ operations, now }: CoreServices): Promise<Finding[]> {
  return Promise.all(
    (["wake", "resync"] as const).map(async (schedule) => {
      const { check, resource, without } = SCHEDULES[schedule];
      const last = await operations.heartbeats.last(schedule);
      const fix = `Enable the stack's ${resource} in EventBridge Scheduler, and read the sweep function's log.`;
      if (!last) return failed(check, `it has never run, so ${without}`, `Just after a deployment, wait. ${fix}`);
      const age = now() - last.at;
      const message = `it ran ${roughly(age)} ago, and is due every ${roughly(last.everyMs)}`;
      return age > last.everyMs + SCHEDULE_SLACK_MS ? failed(check, `${message}; ${without}`, fix) : ok(check, message);
    }),
  );
}

export async function checkQueues({ operations }: CoreServices): Promise<Finding[]> {
  const [{ waiting, inFlight, delayed }, dead] = await Promise.all([
    operations.backlog(),
    operations.deadLetters.count(),
  ]);
  const backlog = `${waiting} waiting, ${inFlight} in hand, ${delayed} delayed`;
  return [
    waiting > LONG_BACKLOG
      ? warning(
          "queue",
          backlog,
          "If it does not shrink, raise workerConcurrency, and look for the FunctionThrottles alarm.",
        )
      : ok("queue", backlog),
    dead > 0
      ? failed(
          "dead letters",
          `the worker has given up on ${dead} ${dead === 1 ? "message" : "messages"}`,
          'Run `skysail dead-letters list`, find the cause under "message failed" in the worker\'s log, then run `skysail dead-letters redrive`.',
        )
      : ok("dead letters", "none"),
  ];
}
