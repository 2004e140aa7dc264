import type { Identity } from "../../shared/auth/identity.ts";
import { changeConfiguration } from "../../shared/delivery/state/audit-configuration.ts";
import type { CoreServices } from "../../shared/delivery/state/services.ts";
import { dnsLabelSchema } from "../../shared/model/object.ts";
import { closedObject } from "../../shared/model/schema.ts";
import { checkSources } from "../../shared/operations/check-sources.ts";
import { checkDataKey, checkQueues, checkSchedules, checkWorker } from "../../shared/operations/check-stack.ts";
import { checkWork } from "../../shared/operations/check-work.ts";
import type { Finding } from "../../shared/operations/finding.ts";
import { ask } from "../../shared/worker/ask.ts";
import { json } from "../http/response.ts";
import { asAdmin, bodyOf, type Route, SKYSAIL_API } from "./router.ts";

const DEAD_LETTERS = `${SKYSAIL_API}/deadletters`;

/** A route each, so that one that hangs or fails takes no other with it. */
const CHECKS = {
  "data-key": checkDataKey,
  worker: checkWorker,
  schedules: checkSchedules,
  queues: checkQueues,
  work: checkWork,
  sources: checkSources,
} satisfies Record<string, (services: CoreServices, by: Identity) => Promise<Finding[]>>;
export type CheckName = keyof typeof CHECKS;

const clusterCheckSchema = closedObject({ namespace: dnsLabelSchema.default("default") });

/** What `skysail doctor` and `skysail dead-letters` call. */
export const operationsRoutes: Route[] = [
  {
    method: "GET",
    path: `${SKYSAIL_API}/version`,
    serve: async ({ services }) => json({ version: services.operations.version }),
  },
  ...Object.entries(CHECKS).map(([name, check]) =>
    asAdmin("POST", `${SKYSAIL_API}/checks/${name}`, async ({ services, by }) =>
      json({ items: await check(services, by) }),
    ),
  ),
  asAdmin("POST", `${SKYSAIL_API}/checks/clusters/:name`, async (call) => {
    const question = { cluster: call.param("name"), ...bodyOf(call, clusterCheckSchema) };
    return json({ items: [await ask(call.services, call.by, "checkCluster", question)] });
  }),
  asAdmin("GET", DEAD_LETTERS, async ({ services: { operations } }) => {
    const count = await operations.deadLetters.count();
    const items = await operations.deadLetters.list();
    return json({ items, total: Math.max(count, items.length) });
  }),
  asAdmin("POST", `${DEAD_LETTERS}/redrive`, async ({ services: { operations, queue, log }, by }) => {
    const result = await operations.deadLetters.redrive(queue);
    log.info("dead letters re-driven", { by: by.subject, count: result.moved });
    return json(result);
  }),
  asAdmin("DELETE", DEAD_LETTERS, async ({ services, by }) => {
    const { operations, log } = services;
    const purged = await operations.deadLetters.count();
    // The count is approximate, so even a purge of none is recorded.
    const what = { kind: "DeadLetters", name: "queue", action: "purge", detail: `about ${purged}` } as const;
    await changeConfiguration(services, by, { ...what, before: {}, after: undefined }, () =>
      operations.deadLetters.purge(),
    );
    log.info("dead letters purged", { by: by.subject, count: purged });
    return json({ purged });
  }),
];
