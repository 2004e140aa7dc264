import { describe, expect, test } from "vitest";
import { NEVER_READY } from "../../cli/local/sandbox/readiness.ts";
import { writeYaml } from "../../shared/model/yaml.ts";
import { application, configMap, policy, step, webservice, workflowRun } from "../support/applications.ts";
import { startWorld, type World } from "../support/world.ts";
import { decoded, outputsOf, runStep, secret } from "./running.ts";

const names = async (world: World, kind: string, cluster?: string) =>
  (await world.kube(cluster).list(kind)).map(({ metadata }) => metadata.name).sort();

describe("applying the Application's components", () => {
  const components = [webservice("stuck", { image: NEVER_READY }), webservice("web")];

  test("apply-application applies all, and names the one that stays unhealthy", async () => {
    const world = await startWorld();
    await world.up(application("app", { components, steps: [step("all", "apply-application")] }));
    expect(await names(world, "Deployment")).toEqual(["stuck", "web"]);
    expect((await world.steps("app")).all).toMatchObject({
      reason: "Timeout",
      message: expect.stringContaining("stuck"),
    });
  });

  test("apply-application-in-parallel does not wait for health", async () => {
    const world = await startWorld();
    await world.up(application("app", { components, steps: [step("all", "apply-application-in-parallel")] }));
    expect(await names(world, "Deployment")).toEqual(["stuck", "web"]);
    expect(await world.phases("app")).toEqual({ all: "succeeded" });
  });

  test("apply-remaining leaves out its exceptions", async () => {
    const world = await startWorld();
    await world.up(
      application("app", { components, steps: [step("rest", "apply-remaining", { exceptions: ["stuck"] })] }),
    );
    expect(await names(world, "Deployment")).toEqual(["web"]);
    expect(await world.phases("app")).toEqual({ rest: "succeeded" });
  });
});

describe("single objects", () => {
  test("what apply-object applies goes with its Application", async () => {
    const world = await startWorld({ sandboxes: ["local", "edge"] });
    await runStep(world, "apply-object", { value: configMap("made"), cluster: "edge" });
    expect(await names(world, "ConfigMap", "edge")).toEqual(["made"]);
    await world.delete("app");
    expect(await names(world, "ConfigMap", "edge")).toEqual([]);
  });

  test("apply-deployment waits for its replicas", async () => {
    const world = await startWorld();
    expect(await runStep(world, "apply-deployment", { image: "nginx", replicas: 2, cmd: ["run"] })).toMatchObject({
      phase: "succeeded",
    });
    expect(await world.kube().get("Deployment", "only")).toMatchObject({
      spec: { replicas: 2, template: { spec: { containers: [{ image: "nginx", command: ["run"] }] } } },
    });
    await world.kube().delete("Deployment", "only");
    expect(await runStep(world, "apply-deployment", { image: NEVER_READY })).toMatchObject({
      reason: "Timeout",
      message: expect.stringContaining("Deployment default/only has 0 of 1 replicas ready"),
    });
  });

  test("read-object gives the object in either spelling, and says when there is none", async () => {
    const world = await startWorld();
    await world.kube().create(configMap("there", { colour: "green" }));
    const read = (name: string) => ({ apiVersion: "v1", kind: "ConfigMap", name });
    const expressions = { old: 'output.value.data["colour"]', current: "output.$returns.value.data.colour" };
    expect(await outputsOf(world, { steps: [step("read", "read-object", read("there"))] }, expressions)).toEqual({
      old: "green",
      current: "green",
    });
    expect(await runStep(world, "read-object", read("gone"), "other")).toMatchObject({
      phase: "succeeded",
      message: "ConfigMap default/gone not found",
    });
  });

  test("a cluster that is down is not taken for a missing object", async () => {
    const world = await startWorld({ sandboxes: ["local", "edge"] });
    await world.sandboxes.edge?.close();
    const status = await runStep(world, "read-object", {
      apiVersion: "v1",
      kind: "ConfigMap",
      name: "x",
      cluster: "edge",
    });
    expect(status).toMatchObject({ phase: "failed", message: expect.stringContaining("edge") });
  });

  test("clean-jobs deletes what has the labels, and refuses an empty selector", async () => {
    const world = await startWorld();
    const spec = { restartPolicy: "Never", containers: [{ name: "main", image: "busybox" }] };
    for (const name of ["app", "other"]) {
      const metadata = { name, labels: { "workflow.oam.dev/name": name } };
      await world.kube().create({ apiVersion: "batch/v1", kind: "Job", metadata, spec: { template: { spec } } });
      await world.kube().create({ apiVersion: "v1", kind: "Pod", metadata, spec });
    }
    await runStep(world, "clean-jobs");
    expect(await names(world, "Job")).toEqual(["other"]);
    expect(await names(world, "Pod")).toEqual(["other", expect.stringMatching(/^other-/)]);
    for (const labelselector of [{}, { a: "b,c!=d" }]) {
      const { stderr } = await world.tryUp([
        application("bad", { steps: [step("clean", "clean-jobs", { labelselector })] }),
      ]);
      expect(stderr).toMatch(/at least one label|not a valid label/);
    }
  });
});

describe("exporting", () => {
  test("export2config and export2secret write their data", async () => {
    const world = await startWorld();
    const dockerRegistry = { username: "robot", password: 'p"ss', server: "registry.example" };
    const steps = [
      step("config", "export2config", { configName: "settings", data: { size: "3" } }),
      step("secret", "export2secret", { secretName: "login", data: { token: "abc" } }),
      step("pull", "export2secret", { secretName: "pull", kind: "docker-registry", dockerRegistry }),
    ];
    await world.up(application("app", { steps }));
    expect((await world.kube().get("ConfigMap", "settings"))?.data).toEqual({ size: "3" });
    expect(decoded(await world.kube().get("Secret", "login"), "token")).toBe("abc");
    const pull = await world.kube().get("Secret", "pull");
    expect(pull?.type).toBe("kubernetes.io/dockerconfigjson");
    expect(JSON.parse(decoded(pull, ".dockerconfigjson"))).toEqual({
      auths: { "registry.example": { username: "robot", password: 'p"ss', auth: btoa('robot:p"ss') } },
    });
  });

  test("export-data and export-service reach the clusters of a topology", async () => {
    const world = await startWorld({ sandboxes: ["local", "east", "west"] });
    const steps = [
      step("data", "export-data", { topology: "edges", kind: "Secret", data: { key: "value" } }),
      step("home", "export-data", { name: "home", data: { key: "value" } }),
      step("service", "export-service", { topology: "edges", name: "db", ip: "192.0.2.7", port: 80, targetPort: 5432 }),
    ];
    await world.up(
      application("app", { policies: [policy("topology", { clusters: ["east", "west"] }, "edges")], steps }),
    );
    for (const kube of [world.kube("east"), world.kube("west")]) {
      expect(decoded(await kube.get("Secret", "app"), "key")).toBe("value");
      expect(await kube.get("Service", "db")).toMatchObject({ spec: { ports: [{ port: 80, targetPort: 5432 }] } });
      expect(await kube.get("Endpoints", "db")).toMatchObject({ subsets: [{ addresses: [{ ip: "192.0.2.7" }] }] });
    }
    expect([await names(world, "ConfigMap"), await names(world, "Secret")]).toEqual([["home"], []]);
  });

  test("generate-jdbc-connection builds variables from a Secret, and names a key that it lacks", async () => {
    const world = await startWorld();
    const entries = { DB_HOST: "db.example", DB_PORT: "3306", DB_NAME: "shop", DB_USER: "clerk" };
    await world.kube().create(secret("db", { ...entries, DB_PASSWORD: "sesame" }));
    await world.kube().create(secret("partial", entries));
    const steps = [step("jdbc", "generate-jdbc-connection", { name: "db" })];
    expect(await outputsOf(world, { steps }, { env: "env", host: "dbHost.$returns.str" })).toEqual({
      host: "db.example",
      env: [
        { name: "url", value: "jdbc://db.example:3306/shop?characterEncoding=utf8&useSSL=false" },
        { name: "username", value: "clerk" },
        { name: "password", value: "sesame" },
      ],
    });
    expect((await runStep(world, "generate-jdbc-connection", { name: "partial" }, "other"))?.message).toContain(
      "lacks DB_PASSWORD",
    );
  });
});

describe("other Applications", () => {
  const child = (image = "nginx") => application("child", { components: [webservice("child", { image })] });

  test("a WorkflowRun applies an Application only if read-app finds none", async () => {
    const world = await startWorld();
    const steps = [
      step("look", "read-app", { name: "child" }),
      step("apply", "apply-app", { data: child() }, { if: 'status.look.message == "Application not found"' }),
    ];
    await world.up(workflowRun("first", steps));
    expect(await world.phases("first")).toEqual({ look: "succeeded", apply: "succeeded" });
    expect((await world.status("child")).status).toBe("running");
    await world.up(workflowRun("second", steps));
    expect(await world.phases("second")).toEqual({ look: "succeeded", apply: "skipped" });
    expect(await outputsOf(world, { steps: steps.slice(0, 1) }, { phase: "read.value.status.status" })).toEqual({
      phase: "running",
    });
  });

  test("apply-app reads a ConfigMap, and is not fooled by a status written in it", async () => {
    const world = await startWorld();
    const failing = application("child", { steps: [step("stop", "apply-app")] });
    await world
      .kube()
      .create(configMap("source", { application: writeYaml({ ...failing, status: { status: "running" } }) }));
    expect(await runStep(world, "apply-app", { ref: { name: "source" } })).toMatchObject({
      reason: "Action",
      message: expect.stringContaining(
        "Application default/child is workflowFailed: step stop: give the Application in data",
      ),
    });
  });

  test("depends-on-app waits until the other is running", async () => {
    const world = await startWorld();
    await world.submit(
      application("app", { steps: [step("wait", "depends-on-app", { name: "child", namespace: "default" })] }),
    );
    await world.pass(5_000);
    expect((await world.steps("app")).wait).toMatchObject({
      phase: "running",
      message: "Application default/child not found",
    });
    await world.up(child());
    expect(await world.phases("app")).toEqual({ wait: "succeeded" });
  });

  test("depends-on-app gives up on one that never gets there, and says why", async () => {
    const world = await startWorld();
    await world.up(child(NEVER_READY));
    expect(await runStep(world, "depends-on-app", { name: "child" })).toMatchObject({
      reason: "Timeout",
      message: expect.stringContaining("Application default/child is workflowFailed"),
    });
  });

  test("depends-on-app creates the other from a ConfigMap, and keeps it in later revisions", async () => {
    const world = await startWorld();
    await world.kube().create(configMap("child", { application: writeYaml(child()) }));
    const wait = step("wait", "depends-on-app", { name: "child" });
    await world.up(application("app", { steps: [wait] }));
    const uid = (await world.kube().get("Deployment", "child"))?.metadata.uid;
    await world.up(
      application("app", { steps: [wait, step("say", "print-message-in-status", { message: 'a "b" \\(c)' })] }),
    );
    expect((await world.steps("app")).say).toMatchObject({ phase: "succeeded", message: 'a "b" \\(c)' });
    expect(await world.kube().get("Deployment", "child")).toMatchObject({ metadata: { uid: uid ?? "none" } });
  });
});
