import { mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, sep } from "node:path";
import { assetPath } from "../../shared/model/assets.ts";
import { startLocal } from "../local/runtime.ts";
import type { Terminal } from "../terminal.ts";
import { APP_FILE, startRepository } from "./repository.ts";
import { DemoStage } from "./stage.ts";

const RESYNC_MS = 2_000;

/** Plays the main job on the embedded services. Each stage checks its own result, and throws if it is wrong. */
export async function playDemo(terminal: Terminal, keep: boolean): Promise<void> {
  const dir = await mkdtemp(join(tmpdir(), "skysail-demo-"));
  const closers = [() => rm(dir, { recursive: true, force: true })];
  try {
    terminal.out("Skysail is starting on this machine: its Lambda handlers, an embedded DynamoDB and SQS,");
    terminal.out("a Git repository, and a sandbox, which is a simulated Kubernetes API.");
    const local = await startLocal({ dir, resyncMs: RESYNC_MS });
    closers.push(local.close);
    const repository = await startRepository(join(dir, "repository"));
    closers.push(repository.close);
    await play(new DemoStage(terminal, local), repository);
    terminal.out(keep ? explore(dir) : NEXT);
    if (keep) await terminal.interrupted();
  } catch (error) {
    // The log is about to be deleted with the folder.
    const log = await readFile(join(dir, "dev.log"), "utf8").catch(() => "");
    for (const line of log.split("\n")) if (line.includes('"level":"ERROR"')) terminal.err(line);
    throw error;
  } finally {
    for (const close of closers.reverse()) await close();
  }
}

async function play(stage: DemoStage, repository: Awaited<ReturnType<typeof startRepository>>): Promise<void> {
  const first = await readFile(assetPath("examples/first-app/app.yaml"), "utf8");
  const second = first.replace("nginx:1.27", "nginx:1.28").replace("expose: true", "expose: false");

  stage.begin("Connect a repository");
  await repository.commit("Start", { "README.md": "Applications live in apps/.\n" });
  await repository.commit("Add the folder", { "apps/.keep": "" });
  const hook = await stage.addSource(repository.url);
  const push = async (message: string, files: Record<string, string>) => {
    const commit = await repository.commit(message, files);
    stage.say(
      `commit ${commit.slice(0, 7)} "${message}"; the signed webhook is answered ${await repository.notify(hook)}`,
    );
  };

  stage.begin("Push an Application: it goes to staging, and waits");
  await push("Add the storefront", { [APP_FILE]: first });
  await stage.untilPhase("workflowSuspending", 1);
  await stage.showStatus();
  await stage.expectCluster({ staging: "nginx:1.27 ×1, with a Service", production: "nothing" });

  stage.begin("Approve over HTTP: production receives it, with the override");
  await stage.approve();
  await stage.untilPhase("running", 1);
  await stage.expectCluster({ staging: "nginx:1.27 ×1, with a Service", production: "nginx:1.27 ×3, with a Service" });

  stage.begin(`Someone edits production by hand: the re-sync, here every ${RESYNC_MS / 1000}s, restores it`);
  await stage.tamper();
  await stage.expectCluster({ staging: "nginx:1.27 ×1, with a Service", production: "nginx:1.27 ×3, with a Service" });
  await stage.showDrift();

  stage.begin("Push a new image that needs no Service: it is updated, and the Services are removed");
  await push("Upgrade, and stop exposing the port", { [APP_FILE]: second });
  await stage.untilPhase("workflowSuspending", 2);
  await stage.approve();
  await stage.untilPhase("running", 2);
  await stage.expectCluster({ staging: "nginx:1.28 ×1", production: "nginx:1.28 ×3" });

  stage.begin("Push a Helm chart: it passes the same gate, and production has its own values");
  stage.subject = { application: "catalog", workload: "catalog" };
  await push("Add the catalog's chart", await exampleChart());
  await stage.untilPhase("workflowSuspending", 1);
  await stage.approve();
  await stage.untilPhase("running", 1);
  await stage.expectCluster({ staging: "nginx:1.27 ×1, with a Service", production: "nginx:1.27 ×2, with a Service" });
}

/** The files of examples/charts, by their paths in the demo's repository. */
async function exampleChart(): Promise<Record<string, string>> {
  const root = assetPath("examples/charts");
  const paths = (await readdir(root, { recursive: true })).filter((path) => path.endsWith(".yaml"));
  const read = async (path: string) => [
    `apps/catalog/${path.replaceAll(sep, "/")}`,
    await readFile(join(root, path), "utf8"),
  ];
  return Object.fromEntries(await Promise.all(paths.map(read)));
}

const NEXT = `
What to try next:
  npx skysail demo --keep                              play this again, and keep it running to explore
  npx skysail dry-run -f examples/first-app/app.yaml   see what each cluster would receive; try your own file
  npx skysail dev                                      run Skysail here; add --kubeconfig FILE for a real cluster
  docs/deploy.md                                       put it on AWS`;

function explore(dir: string): string {
  return `
Skysail stays up until Ctrl-C. In another terminal:
  npx skysail login --dev ${dir}
  npx skysail console
  npx skysail status storefront
  npx skysail audit storefront
Then edit ${join(dir, "repository", APP_FILE)} and commit it. The branch is polled, so soon:
  npx skysail approval approve storefront
  kubectl --kubeconfig ${join(dir, "sandboxes", "local.kubeconfig")} get deployments -A`;
}
