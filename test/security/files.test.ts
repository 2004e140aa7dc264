import { join } from "node:path";
import { expect, test } from "vitest";
import { chart, dryRun, under, using } from "../charts/shop.ts";
import { deploy, step } from "../support/applications.ts";
import { startGitHost } from "../support/git-host.ts";
import { scratchDir } from "../support/scratch.ts";
import { startWorld } from "../support/world.ts";
import { guardrail, hasGuardrail, OAM, person } from "./people.ts";

const RULE = { "templates/rule.yaml": JSON.stringify(guardrail("extra", "object: _", { kinds: ["Nothing"] })) };

test.each(["with no files", "with other files, under the same pinned version"])(
  "a developer's chart does not gain the rights of an admin who submits its Application %s",
  async (way) => {
    const world = await startWorld({ settings: { retryLimit: 0 } });
    const metadata = way === "with no files" ? {} : { annotations: { "app.oam.dev/publishVersion": "one" } };
    const steps = [step("wait", "suspend"), deploy("all")];
    const app = using("app", "helmchart", { chart: { source: "./chart" } }, { steps, metadata });
    const project = (more = {}) => join(scratchDir({ ...under("chart", chart(more)), "app.yaml": app }), "app.yaml");
    expect(await world.cli(["up", "-f", project(RULE)], await person(world, "ann"))).toMatchObject({ code: 0 });
    if (way === "with no files") expect((await world.api("PUT", `${OAM}/applications/app`, app)).code).toBe(200);
    else await world.run("up", "-f", project());
    await world.settle();
    await world.approve("app");
    expect([await hasGuardrail(world, "extra"), (await world.steps("app")).all?.message]).toEqual([
      false,
      expect.stringContaining("ann, who submitted app-v1,"),
    ]);
  },
);

test("a remote base cannot use the files of the overlay that names it", async () => {
  const git = await startGitHost();
  git.commit({ "kustomization.yaml": "resources: [../../own/private]\nnamePrefix: taken-\n" });
  const files = {
    "k/kustomization.yaml": `resources: [private, "${git.url}?ref=main"]\n`,
    "k/private/kustomization.yaml": "secretGenerator: [{name: login, literals: [password=hunter2222]}]\n",
    "app.yaml": using("app", "kustomize", { path: "./k" }),
  };
  const { code, objects, stderr } = await dryRun(join(scratchDir(files), "app.yaml"));
  expect([code, objects, stderr]).toEqual([1, [], expect.stringContaining("outside the repository")]);
});
