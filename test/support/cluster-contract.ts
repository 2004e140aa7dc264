import { describe } from "vitest";
import { applyContract } from "../cluster/contract/apply.ts";
import { deletionContract } from "../cluster/contract/deletion.ts";
import { setUpFixture } from "../cluster/contract/fixture.ts";
import { ownershipContract } from "../cluster/contract/ownership.ts";
import { readingContract } from "../cluster/contract/reading.ts";
import { restContract } from "../cluster/contract/rest.ts";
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
  describe("other clients", () => restContract(fixture));
}
