import { expect, test } from "vitest";
import { application, step } from "../support/applications.ts";
import { startWorld } from "../support/world.ts";
import { runStep } from "./running.ts";

test("vela-cli runs its command as a Job, with its mounts", async () => {
  const world = await startWorld();
  await world.addNamespace("vela-system");
  const command = ["vela", "ls", "; $(not a shell)"];
  const mount = { name: "login", secretName: "login" };
  const storage = {
    secret: [
      { ...mount, mountPath: "/a" },
      { ...mount, mountPath: "/b", subPath: "b" },
    ],
    hostPath: [{ name: "cache", path: "/var/cache", mountPath: "/cache" }],
  };
  expect(await runStep(world, "vela-cli", { command, storage }, "a".repeat(60))).toMatchObject({ phase: "succeeded" });
  const [job] = await world.kube().list("Job", "vela-system");
  expect(job?.metadata.name).toHaveLength(63);
  expect(job?.spec).toMatchObject({
    template: {
      spec: {
        containers: [
          { command, volumeMounts: [{ mountPath: "/a" }, { mountPath: "/b", subPath: "b" }, { mountPath: "/cache" }] },
        ],
        volumes: [
          { name: "secret-login", secret: { secretName: "login" } },
          { name: "hostpath-cache", hostPath: { path: "/var/cache" } },
        ],
      },
    },
  });
});

test("a failed Job fails vela-cli", async () => {
  const world = await startWorld();
  const properties = { command: ["false"], image: "crash", serviceAccountName: "runner" };
  await world.up(application("app", { steps: [step("run", "vela-cli", properties)] }));
  const name = (await world.kube().list("Job"))[0]?.metadata.name;
  expect((await world.steps("app")).run).toMatchObject({
    reason: "Action",
    message: `Job default/${name} has failed: BackoffLimitExceeded`,
  });
});

test.for([
  ["slow-10", "succeeded", { git: "https://git.example/shop" }, "git://git.example/shop#refs/heads/master"],
  ["crash", "failed", "s3://bucket/context.tar.gz", "s3://bucket/context.tar.gz"],
] as const)("build-push-image follows a Kaniko pod that acts as %s", async ([ending, phase, context, url]) => {
  const world = await startWorld();
  const credentials = { git: { name: "git", key: "token" }, image: { name: "registry" } };
  const properties = { image: "shop:1", context, buildArgs: ["A=b c"], credentials, kanikoExecutor: "never-ready" };
  await world.submit(application("app", { steps: [step("build", "build-push-image", properties)] }));
  await world.pass(3_000);
  expect(await world.phases("app")).toEqual({ build: "running" });
  const [pod] = await world.kube().list("Pod");
  expect(pod?.spec).toMatchObject({
    containers: [
      {
        args: [
          "--dockerfile=./Dockerfile",
          `--context=${url}`,
          "--destination=shop:1",
          "--verbosity=info",
          "--build-arg=A=b c",
        ],
        env: [{ name: "GIT_TOKEN", valueFrom: { secretKeyRef: credentials.git } }],
      },
    ],
    volumes: [{ secret: { secretName: "registry", items: [{ key: ".dockerconfigjson", path: "config.json" }] } }],
  });
  const tail = new RegExp(`/pods/${pod?.metadata.name}/log\\?.*container=kaniko`);
  expect(world.sandboxes.local?.requests).toContainEqual({ method: "GET", path: expect.stringMatching(tail) });
  await world.kube().setImage(pod?.metadata.name ?? "", ending);
  await world.finish();
  expect(await world.phases("app")).toEqual({ build: phase });
  expect((await world.steps("app")).build?.reason).not.toBe("Timeout");
});
