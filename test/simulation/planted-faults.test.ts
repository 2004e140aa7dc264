import "./determinism.ts";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { afterEach, describe, expect, test, vi } from "vitest";
import * as coauthors from "../../shared/auth/coauthors.ts";
import * as secretMask from "../../shared/cluster/secret-mask.ts";
import { Fleet } from "../../shared/delivery/access/fleet.ts";
import * as impersonation from "../../shared/delivery/access/impersonation.ts";
import * as attempts from "../../shared/delivery/apply/attempts.ts";
import * as fields from "../../shared/delivery/apply/fields.ts";
import * as ownership from "../../shared/delivery/apply/ownership.ts";
import { Turn } from "../../shared/delivery/apply/turn.ts";
import * as write from "../../shared/delivery/apply/write.ts";
import * as authors from "../../shared/delivery/state/authors.ts";
import * as heads from "../../shared/delivery/state/head.ts";
import * as admit from "../../shared/delivery/submit/admit.ts";
import { Inputs } from "../../shared/delivery/submit/inputs.ts";
import * as rollback from "../../shared/delivery/submit/rollback.ts";
import * as sync from "../../shared/gitops/sync.ts";
import * as concurrency from "../../shared/model/concurrency.ts";
import { Redactor } from "../../shared/model/secrets.ts";
import * as sweep from "../../shared/queue/sweep.ts";
import { Blobs } from "../../shared/store/blobs.ts";
import { Sealer } from "../../shared/store/sealer.ts";
import * as actor from "../../shared/triggers/actor.ts";
import * as commands from "../../shared/workflow/commands.ts";
import { openGates } from "../../shared/workflow/run.ts";
import type { TeamTheme } from "./rights/workplace.ts";
import { divertedTo } from "./routes.ts";
import { simulate } from "./simulate.ts";
import type { Theme } from "./stage.ts";

const MAX_SEEDS = 400;

vi.setConfig({ testTimeout: 600_000 });
afterEach(() => void vi.restoreAllMocks());

/** Plays seeds until one shows the harm. They have only what the fault needs, which is quicker. */
async function search(harm: RegExp, theme: Parameters<typeof simulate>[1]): Promise<boolean> {
  for (let seed = 1; seed <= MAX_SEEDS; seed++)
    if ((await simulate(seed, theme)).violations.some((violation) => harm.test(violation))) return true;
  return false;
}

const finds = (harm: RegExp, theme: Partial<Theme> = {}) => search(harm, { cast: ["shop"], ...theme });

const findsInTeam = (harm: RegExp, commands: string[], theme: Partial<TeamTheme> = {}) =>
  search(harm, { team: { impersonation: true, source: "none", triggers: false, cutOff: false, commands, ...theme } });

test("the simulation catches an engine that does not check who owns an object", async () => {
  vi.spyOn(ownership, "claim").mockReturnValue("own");
  expect(await finds(/foreign object was touched|object was taken/)).toBe(true);
});

test("it catches one that creates an object before recording the intent", async () => {
  const { saveInventory } = Turn.prototype;
  vi.spyOn(Turn.prototype, "saveInventory").mockImplementation(async function (this: Turn, edit) {
    const isIntent = !edit && [...this.entries.values()].some(({ manifest }) => !manifest);
    return !isIntent && saveInventory.call(this, edit);
  });
  expect(await finds(/orphaned/)).toBe(true);
});

test("it catches one that lets the approval of a replaced run open the gate of the new one", async () => {
  const { decide, requireGate } = commands;
  const anyGate = (run, id: string) => openGates(run)[0]?.id ?? id;
  vi.spyOn(commands, "requireGate").mockImplementation((run, id) => requireGate(run, anyGate(run, id)));
  vi.spyOn(commands, "decide").mockImplementation((run, id, decision) => decide(run, anyGate(run, id), decision));
  expect(await finds(/gate of \d+ was passed/)).toBe(true);
});

test("it catches one that relies on its messages arriving", async () => {
  vi.spyOn(sweep, "wakeDueWork").mockResolvedValue(0);
  expect(await finds(/not reached|does not come to rest/)).toBe(true);
});

test("it catches one that relies on webhooks arriving", async () => {
  vi.spyOn(sync, "pollSources").mockResolvedValue();
  expect(await finds(/not reached/, { cast: ["blog"] })).toBe(true);
});

test("it catches one that repairs an object back past an apply whose answer was lost", async () => {
  vi.spyOn(fields, "setByUs").mockReturnValue(false);
  expect(await finds(/superseded version/)).toBe(true);
});

test("it catches one that creates a deleted object from a manifest older than such an apply", async () => {
  vi.spyOn(attempts, "noteAttempt").mockReturnValue(() => undefined);
  expect(await finds(/superseded version/)).toBe(true);
});

test("it catches one whose shared request, having failed, fails for all who come later", async () => {
  vi.spyOn(concurrency, "sharingRuns").mockImplementation((work) => {
    let last: Promise<unknown> = Promise.resolve();
    return () => (last = last.then(work));
  });
  expect(await finds(/met no fault failed/)).toBe(true);
});

test("it catches one whose warm workers keep a cluster's old credentials", async () => {
  const { roster } = Fleet.prototype;
  const kept = new WeakMap();
  vi.spyOn(Fleet.prototype, "roster").mockImplementation(async function (this: Fleet) {
    if (!kept.has(this)) kept.set(this, await roster.call(this));
    return kept.get(this);
  });
  expect(await finds(/long revoked/)).toBe(true);
});

test("it catches one that deletes blobs which it still needs", async () => {
  const { collect } = Blobs.prototype;
  vi.spyOn(Blobs.prototype, "collect").mockImplementation(function (this: Blobs, owner, _keep, before) {
    return collect.call(this, owner, new Set(), before);
  });
  expect(await finds(/is missing from the table/, { lingers: true })).toBe(true);
});

test("it catches one that does not roll back a failed run", async () => {
  vi.spyOn(rollback, "automaticRollback").mockResolvedValue(undefined);
  expect(await finds(/not reached/, { fallible: true })).toBe(true);
});

test("it catches one that rolls back to a release which users had left", async () => {
  vi.spyOn(heads, "lastDelivered").mockImplementation((revisions) => revisions.findLast((one) => one.delivered));
  expect(await finds(/not the last that succeeded/, { fallible: true })).toBe(true);
});

test("it catches one that deletes a canary without taking its traffic back", async () => {
  const { writeObject } = write;
  vi.spyOn(write, "writeObject").mockImplementation(async (request) =>
    divertedTo(request.live) && !request.entry.override ? request.live : writeObject(request),
  );
  expect(await finds(/still has traffic/, { serves: true, router: "gateway-api" })).toBe(true);
});

test("it catches one whose triggers forget what they have done", async () => {
  const { requireHead } = heads;
  vi.spyOn(heads, "requireHead").mockImplementation(async (services, ref) => ({
    ...(await requireHead(services, ref)),
    triggered: undefined,
  }));
  expect(await finds(/acted on twice/, { stamped: true })).toBe(true);
});

test("it catches one that compresses what it stores, and does not encrypt it", async () => {
  vi.spyOn(Sealer.prototype, "seal").mockImplementation((text) => deflateRawSync(text));
  vi.spyOn(Sealer.prototype, "open").mockImplementation((sealed) => inflateRawSync(sealed).toString());
  expect(await finds(/secret is in plain in the item/, { confides: true })).toBe(true);
});

test("it catches one that passes on a secret which a cluster has quoted", async () => {
  vi.spyOn(secretMask, "maskSecretValues").mockImplementation((message) => message);
  vi.spyOn(Redactor.prototype, "text").mockImplementation((text) => text);
  expect(await finds(/secret is in plain in a log line/, { confides: true, fallible: true })).toBe(true);
});

describe("among people of unequal rights, it catches an engine", () => {
  test("that drops coauthors", async () => {
    vi.spyOn(coauthors, "together").mockImplementation((by) => ({ ...by, coauthors: undefined }));
    expect(await findsInTeam(/exceeds the rights .*: the rule/, ["edit"], { impersonation: false })).toBe(true);
  });

  test("that does not ask a cluster about coauthors", async () => {
    const { requestAs } = impersonation;
    vi.spyOn(impersonation, "requestAs").mockImplementation((settings, connection, by, request) =>
      requestAs(settings, connection, { ...by, coauthors: undefined }, request),
    );
    expect(await findsInTeam(/exceeds the rights .*: team in/, ["edit"])).toBe(true);
  });

  test("that runs a source's Application without regard to who wrote what it draws on", async () => {
    vi.spyOn(Inputs.prototype, "authors", "get").mockReturnValue(undefined);
    expect(await findsInTeam(/who wrote mark-(policy|workflow|trait)/, ["edit"], { source: "admin" })).toBe(true);
  });

  test("that takes a patch for a whole submission", async () => {
    const { submit } = admit;
    vi.spyOn(admit, "submit").mockImplementation((services, object, options) =>
      submit(services, object, { ...options, amends: options.amends && options.via !== "kubectl" }),
    );
    expect(await findsInTeam(/exceeds the rights .* who wrote/, ["submit", "patch", "patch"])).toBe(true);
  });

  test("whose deletions act as the submitter", async () => {
    const { actorOf } = authors;
    vi.spyOn(authors, "actorOf").mockImplementation((head) => (head.deletion ? head.submitter : actorOf(head)));
    expect(await findsInTeam(/who asked for the deletion/, ["delete"])).toBe(true);
  });

  test("that forgets who restarted a run", async () => {
    const { actorOf } = authors;
    vi.spyOn(authors, "actorOf").mockImplementation((head) => actorOf({ ...head, restartedBy: undefined }));
    expect(await findsInTeam(/who set the run off/, ["restart"])).toBe(true);
  });

  test("whose rollbacks act as the revision's submitter", async () => {
    const { actorOf } = authors;
    vi.spyOn(authors, "actorOf").mockImplementation((head) =>
      actorOf(head.restoring ? { ...head, submitter: heads.currentRevision(head).submitter } : head),
    );
    expect(await findsInTeam(/who put the revision in force/, ["submit", "rollback"])).toBe(true);
  });

  test.each([
    ["who has read a webhook's secret", { senders: [] }, /who is behind the event/],
    ["who wrote a trigger's action", { actionAuthors: [] }, /who wrote mark-action/],
  ])("that forgets %s", async (_name, forgotten, harm) => {
    const { actorOfAction } = actor;
    vi.spyOn(actor, "actorOfAction").mockImplementation((store, record, parties) =>
      actorOfAction(store, record, { ...parties, ...forgotten }),
    );
    expect(await findsInTeam(harm, ["trigger"], { triggers: true })).toBe(true);
  });

  test("that lets the editor of a stored object pass the gate", async () => {
    vi.spyOn(Inputs.prototype, "editedSince").mockReturnValue([]);
    expect(await findsInTeam(/passed the gate/, ["edit"])).toBe(true);
  });

  test("that forgets every cause of a revision but its last submitter", async () => {
    vi.spyOn(authors, "causesOf").mockImplementation((head) => [head.submitter.subject]);
    expect(await findsInTeam(/passed the gate/, ["submit"], { source: "admin" })).toBe(true);
  });
});
