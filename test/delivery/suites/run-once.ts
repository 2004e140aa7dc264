import { describe, expect, onTestFinished, test, vi } from "vitest";
import { HEADS } from "../../../shared/delivery/state/head.ts";
import { valueAt } from "../../../shared/model/json.ts";
import { application, configMap, objects, policy, step, workflowRun } from "../../support/applications.ts";
import { skysailJson } from "../../support/cli.ts";
import { barePod, countStarts, inNamespace, job } from "../../support/workloads.ts";
import { startWorld, type World, type WorldOptions } from "../../support/world.ts";

const FLEETING = { ttlSecondsAfterFinished: 0 };
const RECREATE = [
  policy("resource-update", {
    rules: [{ selector: { resourceTypes: ["Job"] }, strategy: { recreateFields: ["spec.template"] } }],
  }),
];
const task = (image: string, spec: object = FLEETING) => ({
  name: "migrate",
  type: "task",
  properties: { image },
  traits: [{ type: "json-merge-patch", properties: { spec: { backoffLimit: 0, ...spec } } }],
});
const beside = (component: object, value = "1", policies?: object[]) =>
  application("app", { components: [component, objects("other", configMap("other", { value }))], policies });
const healthOf = async (world: World, kind: string) =>
  (await world.status("app")).skysail.resources.find((resource) => resource.kind === kind);
const deleteJob = (world: World, name: string) =>
  world.kube().call("DELETE", `/apis/batch/v1/namespaces/${world.namespace}/jobs/${name}`, {
    propagationPolicy: "Background",
  });

/** Jobs, and Pods that do not restart. */
export function runOnceSuite(options: WorldOptions): void {
  describe("objects that run once", () => {
    test.for([
      ["a task", (image: string) => task(image)],
      ["a raw Job", (image: string) => objects("migrate", job("app-migrate", image, FLEETING))],
    ] as const)("%s with a TTL of 0 runs once for each change, and is cleaned up", async ([, component]) => {
      const world = await startWorld(options);
      const counter = await countStarts(world, "Job", "app-migrate");
      await world.up(beside(component("slow-1")));
      expect([counter.starts, await world.kube().list("Job")]).toEqual([1, []]);

      await world.resync();
      await world.up(beside(component("slow-1"), "2"));
      await world.run("workflow", "restart", "app");
      await world.finish();
      await world.resync();
      expect(counter.starts).toBe(1);
      expect(await world.status("app")).toMatchObject({ status: "running", skysail: { drift: [] } });
      expect(await healthOf(world, "Job")).toMatchObject({ health: "healthy" });
      expect(await world.run("status", "app", "--tree")).toMatch(/app-migrate: cleaned up$/m);

      await world.up(beside(component("migrate:2"), "2"));
      expect([counter.starts, (await world.status("app")).status]).toEqual([2, "running"]);
    });

    test.for([
      ["a task", "Job", task("crash")],
      ["a raw Job", "Job", objects("migrate", job("app-migrate", "crash", FLEETING))],
      ["a bare Pod", "Pod", objects("migrate", barePod("app-migrate", "crash"))],
    ] as const)("%s that fails fails its step, and only a restart runs it again", async ([, kind, component]) => {
      const world = await startWorld(options);
      const counter = await countStarts(world, kind, "app-migrate");
      const failure = { phase: "failed", reason: "Action", message: expect.stringContaining("exited with code 1") };
      await world.up(beside(component));
      expect((await world.steps("app")).migrate).toMatchObject(failure);
      if (kind === "Pod") await world.kube().delete("Pod", "app-migrate");

      await world.resync();
      await world.up(beside(component, "2"));
      expect([counter.starts, await world.kube().list(kind)]).toEqual([1, []]);
      expect((await world.steps("app")).migrate).toMatchObject(failure);
      expect(await healthOf(world, kind)).toMatchObject({ health: "degraded" });

      await world.run("workflow", "restart", "app", "--step", "migrate");
      await world.finish();
      expect([counter.starts, (await world.status("app")).status]).toEqual([2, "workflowFailed"]);
    });

    test("a bare Pod that has finished is not brought back", async () => {
      const world = await startWorld(options);
      const component = objects("migrate", barePod("once", "slow-1"));
      await world.up(beside(component));
      await world.kube().delete("Pod", "once");
      await world.resync();
      await world.up(beside(component, "2"));
      expect([await world.kube().list("Pod"), (await world.status("app")).status]).toEqual([[], "running"]);
    });

    test("a changed Job replaces one that still exists only if a policy says so, and the server would accept it", async () => {
      const world = await startWorld(options);
      const uid = async () => (await world.kube().get("Job", "migrate"))?.metadata.uid;
      const version = (image: string, spec = {}, policies?: object[]) =>
        beside(objects("migrate", job("migrate", image, spec)), "1", policies);
      await world.up(version("migrate:1"));
      const first = await uid();
      await world.up(version("migrate:1", { ttlSecondsAfterFinished: 3600 }));
      expect(await world.kube().get("Job", "migrate")).toMatchObject({
        metadata: { uid: first },
        spec: { ttlSecondsAfterFinished: 3600 },
      });

      await world.up(
        version("migrate:2", { template: { spec: { restartPolicy: "Never", containers: [] } } }, RECREATE),
      );
      expect([await uid(), (await world.status("app")).status]).toEqual([first, "workflowFailed"]);
      await world.up(version("migrate:1"));
      expect([await uid(), (await world.status("app")).status]).toEqual([first, "running"]);

      await world.up(version("migrate:2"));
      expect([await uid(), (await world.steps("app")).migrate?.message]).toEqual([
        first,
        expect.stringContaining("immutable"),
      ]);
      await world.up(version("migrate:2", {}, RECREATE));
      expect([first, undefined]).not.toContain(await uid());
      expect((await world.status("app")).status).toBe("running");
    });

    test("a start whose answer is lost is not made again", async () => {
      const world = await startWorld(options);
      const counter = await countStarts(world, "Job", "app-migrate");
      for (const [index, image] of ["migrate:1", "migrate:2"].entries()) {
        counter.loseNextAnswer = true;
        await world.up(beside(task(image)));
        expect([counter.starts, (await world.status("app")).status]).toEqual([index + 1, "running"]);
        expect(await world.kube().list("Job")).toEqual([]);
      }
    });

    test("a worker that dies after starting a Job leaves the next to see how it ended", async () => {
      const world = await startWorld(options);
      const counter = await countStarts(world, "Job", "app-migrate");
      onTestFinished(() => void vi.restoreAllMocks());
      // Past its deadline, a worker can record nothing.
      const { now } = Date;
      counter.onStart = () => void vi.spyOn(Date, "now").mockImplementation(() => now() + 125_000);
      await world.submit(application("app", { components: [task("crash")] }));
      expect(await world.deliver(world.messages.splice(0).map(({ message }) => message))).toBe(1);
      vi.restoreAllMocks();
      counter.onStart = undefined;

      await world.pass(200_000);
      await world.finish();
      expect((await world.steps("app")).migrate?.message).toContain("BackoffLimitExceeded");
      expect([counter.starts, await world.kube().list("Job")]).toEqual([1, []]);
    });

    test("a Job that was cleaned up under an earlier release, which kept no outcome, does not run again", async () => {
      const world = await startWorld(options);
      const counter = await countStarts(world, "Job", "app-migrate");
      await world.up(beside(task("migrate:1")));
      const { records, blobs } = world.services.store;
      const id = `${world.namespace}/app`;
      const head = await records.get(HEADS.Application, id);
      if (!head) throw new Error("the Application has no head");
      const { entries, ...rest } = await blobs.unpack(head.uid, head.inventory);
      const older = entries.map(({ once: _once, health: _health, step: _step, ...entry }) => entry);
      const inventory = await blobs.pack(head.uid, { ...rest, entries: older }, 0);
      await records.update(HEADS.Application, id, (current) => current && { ...current, inventory });

      await world.resync();
      expect((await world.status("app")).status).toBe("running");
      expect(await healthOf(world, "ConfigMap")).toMatchObject({ health: "healthy" });
      await world.up(beside(task("migrate:1"), "2"));
      expect([counter.starts, (await world.status("app")).status]).toEqual([1, "running"]);
      expect(await healthOf(world, "Job")).toMatchObject({ health: "unknown" });
    });

    test("a live diff shows what would run, and not what has been cleaned up", async () => {
      const world = await startWorld(options);
      const version = (image: string) =>
        beside(objects("jobs", job("fleeting", image, FLEETING), job("lasting", image)), "1", RECREATE);
      const diff = (image: string) =>
        skysailJson(["live-diff", "-f", "-", "-n", world.namespace], world.env(), JSON.stringify(version(image)));
      await world.up(version("migrate:1"));
      expect(await diff("migrate:1")).toEqual([]);
      expect(await diff("migrate:2")).toMatchObject([
        { name: "fleeting", change: "added" },
        { name: "lasting", fields: ["spec.template.spec.containers[0].image"] },
      ]);
    });

    test("a Job that is deleted while it runs is neither a success nor started again", async () => {
      const world = await startWorld(options);
      const counter = await countStarts(world, "Job", "app-migrate");
      await world.submit(beside(task("never-ready")));
      await world.pass(2_000);
      await deleteJob(world, "app-migrate");
      await world.finish();
      expect((await world.steps("app")).migrate).toMatchObject({
        phase: "failed",
        message: expect.stringContaining("removed before its end was seen"),
      });
      expect([counter.starts, (await healthOf(world, "Job"))?.health]).toEqual([1, "unknown"]);
    });

    test("re-sync sees the end of a Job that no run waits for, and then lets it be cleaned up", async () => {
      const world = await startWorld(options);
      const policies = [policy("wait-for-health", { objects: "none" })];
      await world.up(beside(objects("migrate", job("migrate", "slow-2", FLEETING)), "1", policies));
      await world.pass(10_000);
      await world.resync();
      await world.resync();
      expect([await world.kube().list("Job"), (await healthOf(world, "Job"))?.health]).toEqual([[], "healthy"]);
      expect((await world.status("app")).skysail.drift).toEqual([]);
    });

    test("a raw Job that outlasts the deadline has not failed, and one that never starts has", async () => {
      const world = await startWorld(options);
      const policies = [policy("retry", { rules: [{ progressDeadline: "5s" }] })];
      await world.up(beside(objects("migrate", job("migrate", "slow-3600")), "1", policies));
      expect((await world.status("app")).status).toBe("unhealthy");
      expect((await world.steps("app")).migrate).toMatchObject({
        phase: "succeeded",
        message: expect.stringMatching(/not waiting.*Job.*running/),
      });

      await world.up(beside(objects("migrate", job("stuck", "pull-error")), "1", policies));
      expect((await world.steps("app")).migrate).toMatchObject({
        reason: "Timeout",
        message: expect.stringContaining("ImagePullBackOff"),
      });
    });

    test("a suspended Job does not hold the run, and is waited for when its manifest resumes it", async () => {
      const world = await startWorld(options);
      const version = (suspend: boolean) => beside(objects("migrate", job("migrate", "crash", { suspend })));
      await world.up(version(true));
      const uid = valueAt(await world.kube().get("Job", "migrate"), ["metadata", "uid"]);
      expect((await world.steps("app")).migrate).toMatchObject({
        phase: "succeeded",
        message: expect.stringContaining("suspended"),
      });
      expect(await healthOf(world, "Job")).toMatchObject({ health: "suspended" });
      await world.up(version(false));
      expect(await world.phases("app")).toMatchObject({ migrate: "failed" });
      expect((await world.kube().get("Job", "migrate"))?.metadata.uid).toBe(uid);
    });

    test.for([
      ["slow-1", "succeeded"],
      ["crash", "failed"],
    ] as const)("a WorkflowRun starts a Job of %s once, and has %s", async ([image, phase]) => {
      const world = await startWorld(options);
      const counter = await countStarts(world, "Job", "migrate");
      const value = inNamespace(world, job("migrate", image, FLEETING));
      await world.up(workflowRun("once", [step("migrate", "apply-object", { value })]));
      expect(await world.phases("once")).toEqual({ migrate: phase });
      expect([counter.starts, await world.kube().list("Job")]).toEqual([1, []]);
    });
  });
}
