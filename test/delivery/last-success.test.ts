import { expect, test } from "vitest";
import { HEADS } from "../../shared/delivery/state/head.ts";
import { application, policy, webservice } from "../support/applications.ts";
import { startWorld, type World } from "../support/world.ts";
import { imageOf } from "../triggers/fixtures.ts";

const AUTOMATIC = policy("auto-rollback", {});
const version = (image: string, ...policies: object[]) =>
  application("app", { components: [webservice("web", { image })], policies });

async function rollBack(world: World, ...flags: string[]) {
  await world.run("workflow", "rollback", "app", ...flags);
  await world.finish();
}

async function backFromARegrettedRelease() {
  const world = await startWorld({ settings: { progressDeadline: "1m" } });
  await world.up(version("good"));
  await world.up(version("regretted"));
  await rollBack(world);
  return world;
}

test("an automatic rollback returns to what last ran, and not to a release that was rolled back by hand", async () => {
  const world = await backFromARegrettedRelease();
  await world.up(version("sandbox-never-ready", AUTOMATIC));
  expect([await imageOf(world, "web"), (await world.status("app")).latestRevision.revision]).toEqual(["good", 1]);
});

test.each(["sandbox-never-ready", "also-regretted"])("and so does a rollback by hand, from %s", async (image) => {
  const world = await backFromARegrettedRelease();
  await world.up(version(image));
  await rollBack(world);
  expect(await imageOf(world, "web")).toBe("good");
});

test("repeated rollbacks go further back, and do not swing between two releases", async () => {
  const world = await startWorld();
  for (const image of ["first", "second", "third"]) await world.up(version(image));
  for (const image of ["second", "first"]) {
    await rollBack(world);
    expect(await imageOf(world, "web")).toBe(image);
  }
});

test("a failure does not push what last ran out of the history", async () => {
  const world = await backFromARegrettedRelease();
  await world.up(version("sandbox-never-ready", policy("garbage-collect", { applicationRevisionLimit: 0 })));
  await rollBack(world, "--revision", "1");
  expect(await imageOf(world, "web")).toBe("good");
});

test("a record that does not rank its successes goes by the order of its revisions", async () => {
  const world = await startWorld({ settings: { progressDeadline: "1m" } });
  await world.up(version("older"));
  await world.up(version("newer"));
  await world.services.store.records.update(HEADS.Application, "default/app", (head) => ({
    ...head,
    revisions: head.revisions.map((entry) => ({ ...entry, successRank: undefined })),
  }));
  await world.up(version("sandbox-never-ready", AUTOMATIC));
  expect(await imageOf(world, "web")).toBe("newer");
});
