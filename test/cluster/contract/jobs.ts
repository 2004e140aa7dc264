import { expect, it } from "vitest";
import { valueAt } from "../../../shared/model/json.ts";
import { refOf } from "../../../shared/model/object.ts";
import { EVENTUALLY, type Fixture, withConditions } from "./fixture.ts";

const COMPLETE = withConditions({ type: "Complete", status: "True" });
const failedBy = (reason: string) => withConditions({ type: "Failed", status: "True", reason });

export function jobContract(f: Fixture): void {
  const phases = async () => (await f.list("v1", "Pod")).map(({ status }) => valueAt(status, ["phase"]));

  it("runs a Job's pods until enough have succeeded", async () => {
    const job = await f.cluster.apply(f.job("task:1", { completions: 3, parallelism: 2 }));
    await f.comesTo(job, { status: { succeeded: 3, completionTime: expect.any(String), ...COMPLETE } });
    expect(await phases()).toEqual(["Succeeded", "Succeeded", "Succeeded"]);
    expect((await f.list("v1", "Pod"))[0]?.metadata.labels).toMatchObject({ "batch.kubernetes.io/job-name": "task" });
    await f.announces("Job", "Completed");
  });

  it("fails a Job once more pods have failed than backoffLimit allows, and keeps them", async () => {
    const job = await f.cluster.apply(f.job("crash", { backoffLimit: 2 }));
    await f.comesTo(job, { status: { failed: 3, ...failedBy("BackoffLimitExceeded") } });
    expect(await phases()).toEqual(["Failed", "Failed", "Failed"]);
    await f.announces("Job", "BackoffLimitExceeded", "Warning");
  });

  it("counts restarts against backoffLimit, and then deletes the pod", async () => {
    const job = await f.cluster.apply(f.job("crash", { backoffLimit: 2 }, "OnFailure"));
    await f.comesTo(job, { status: { failed: 1, ...failedBy("BackoffLimitExceeded") } });
    await expect.poll(phases, EVENTUALLY).toEqual([]);
  });

  it("waits for a pod that cannot start, until activeDeadlineSeconds", async () => {
    const job = await f.cluster.apply(f.job("pull-error"));
    await f.comesTo(job, { status: { active: 1, ready: 0 } });
    await f.cluster.apply(f.job("pull-error", { activeDeadlineSeconds: 1 }));
    await f.comesTo(job, { status: failedBy("DeadlineExceeded") });
  });

  it("starts nothing while a Job is suspended", async () => {
    const job = await f.cluster.apply(f.job("task:1", { suspend: true }));
    await f.comesTo(job, { status: withConditions({ type: "Suspended", status: "True" }) });
    expect(await phases()).toEqual([]);
    await f.cluster.apply(f.job("task:1", { suspend: false }));
    await f.comesTo(job, { status: COMPLETE });
  });

  it.each([
    ["task:1", 0],
    ["crash", 1],
  ])("deletes a Job of %s, with its pods, %i seconds after it has ended", async (image, ttlSecondsAfterFinished) => {
    const job = await f.cluster.apply(f.job(image, { ttlSecondsAfterFinished, backoffLimit: 0 }));
    await expect.poll(() => f.cluster.get(refOf(job)), EVENTUALLY).toBeUndefined();
    await expect.poll(phases, EVENTUALLY).toEqual([]);
    await f.announces("Job", "SuccessfulCreate");
  });
}
