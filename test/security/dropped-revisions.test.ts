import { describe, expect, test } from "vitest";
import { application, configMap, deploy, objects, policy, step } from "../support/applications.ts";
import { proxyCluster } from "../support/cluster-proxy.ts";
import { valueIn } from "../support/git-source.ts";
import { startWorld, type World } from "../support/world.ts";
import { holding, person, upAs } from "./people.ts";

const settings = { impersonation: {}, revisionLimit: 0 };
const WAIT = step("wait", "suspend");

/** Lets ann read a cluster, and answers her writes and dry runs with `code`. */
async function turnAnnAway(world: World, cluster: string, code: number) {
  (await proxyCluster(world, cluster)).rule = ({ method, headers }, response) => {
    if (method === "GET" || headers["impersonate-user"] !== "ann") return "pass";
    const status = { kind: "Status", status: "Failure", code, message: "not ann" };
    response.writeHead(code, { "content-type": "application/json" }).end(JSON.stringify(status));
    return "handled";
  };
}

/** An admin becomes the submitter, with a run that writes nothing, and whose end drops old revisions. */
async function replaceAsAdmin(world: World) {
  await world.up(holding("3", [WAIT, deploy("all")]));
  await world.run("workflow", "terminate", "app");
  await world.finish();
}

describe("the limit on revisions does not make re-sync forget who wrote", () => {
  test("an apply that got no answer", async () => {
    const world = await startWorld({ settings });
    await world.up(holding("1"));
    await turnAnnAway(world, "local", 408);
    await world.tryUp([holding("2")], await person(world, "ann"));
    await world.settle();
    await replaceAsAdmin(world);
    await turnAnnAway(world, "local", 403);
    await world.kube().delete("ConfigMap", "app");
    await world.resync();
    expect(await valueIn(world, "app")).toBeUndefined();
    expect((await world.status("app")).skysail.problems.join()).toContain("ann, who submitted app-v2,");
  });

  test("a deploy that a newly labelled cluster joins", async () => {
    const world = await startWorld({ settings, sandboxes: ["local", "prod"] });
    await turnAnnAway(world, "prod", 403);
    await world.cli(["cluster", "labels", "add", "local", "open=yes"]);
    const selecting = application("app", {
      components: [objects("app", configMap("app", { value: "2" }))],
      policies: [policy("topology", { clusterLabelSelector: { open: "yes" } })],
      steps: [deploy("all", "topology"), WAIT],
    });
    await upAs(world, await person(world, "ann"), selecting);
    await replaceAsAdmin(world);
    await world.cli(["cluster", "labels", "add", "prod", "open=yes"]);
    await world.resync();
    expect(await world.kube("prod").get("ConfigMap", "app")).toBeUndefined();
    expect((await world.status("app")).skysail.problems.join()).toContain("ann, who submitted app-v1,");
  });
});
