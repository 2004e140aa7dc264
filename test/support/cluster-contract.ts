import { describe } from "vitest";
import { applyContract } from "../cluster/contract/apply.ts";
import { deletionContract } from "../cluster/contract/deletion.ts";
import { deploymentContract } from "../cluster/contract/deployments.ts";
import { derivedContract } from "../cluster/contract/derived.ts";
import { setUpFixture } from "../cluster/contract/fixture.ts";
import { jobContract } from "../cluster/contract/jobs.ts";
import { ownershipContract } from "../cluster/contract/ownership.ts";
import { podContract } from "../cluster/contract/pods.ts";
import { readingContract } from "../cluster/contract/reading.ts";
import { restContract } from "../cluster/contract/rest.ts";
import { setContract } from "../cluster/contract/sets.ts";
import type { ApiAccess } from "./api-server.ts";

/**
 * What Skysail relies on in a Kubernetes API. It runs against the sandbox and the real server alike, which keeps the
 * simulation honest.
 */
export function clusterContract(access: () => ApiAccess): void {
  const fixture = setUpFixture(access);
  describe("reading", () => readingContract(fixture));
  describe("applying", () => applyContract(fixture));
  describe("field ownership", () => ownershipContract(fixture));
  describe("deleting", () => deletionContract(fixture));
  describe("pods", () => podContract(fixture));
  describe("Deployments", () => deploymentContract(fixture));
  describe("StatefulSets and DaemonSets", () => setContract(fixture));
  describe("Jobs", () => jobContract(fixture));
  describe("what controllers derive", () => derivedContract(fixture));
  describe("other clients", () => restContract(fixture));
}
