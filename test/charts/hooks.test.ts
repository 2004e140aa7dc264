import { expect, test } from "vitest";
import { scratchDir } from "../support/scratch.ts";
import { helmHook, hooksSuite, templates } from "./hooks-suite.ts";
import { chart, dryRun, under, using } from "./shop.ts";

hooksSuite({});

const preview = (...hooks: Parameters<typeof templates>) =>
  dryRun(
    scratchDir({
      ...under("chart", chart(templates(...hooks))),
      "app.yaml": using("shop", "helmchart", { chart: { source: "./chart" } }),
    }),
  );

test("a hook that is never run is left out, with a warning that names it", async () => {
  const { code, stderr, find } = await preview(helmHook("sweep", "pre-delete"), helmHook("probe", "test"));
  expect([code, find("Job")]).toEqual([0, undefined]);
  expect(stderr).toContain("the hook Job sweep is not run at pre-delete");
});

test.for([
  [{ "helm.sh/hook-weight": "soon" }, 'helm.sh/hook-weight must be a whole number, and is "soon"'],
  [{ "helm.sh/hook-delete-policy": "never" }, 'the delete policy "never" is not supported'],
  [{ "argocd.argoproj.io/hook": "Later" }, 'the hook "Later" is not supported'],
] as const)("%o is refused by name", async ([annotations, cause]) => {
  const { code, stderr } = await preview(helmHook("migrate", "pre-install", "x", annotations));
  expect([code, stderr]).toEqual([1, expect.stringContaining(`Job migrate: ${cause}`)]);
});
