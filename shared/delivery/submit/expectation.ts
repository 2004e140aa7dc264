import { AlreadyExistsError, ConflictError, NotFoundError } from "../../model/errors.ts";

/** What a write expects to find: nothing, or an object, perhaps at a given `resourceVersion`. */
export type Expectation = "absent" | { resourceVersion?: string };

export type Action = "created" | "updated" | "unchanged";

export function checkExpectation(
  subject: string,
  expected: Expectation | undefined,
  current: { edition: number } | undefined,
) {
  if (expected === undefined) return;
  if (expected === "absent") {
    if (current) throw new AlreadyExistsError(`${subject} already exists`);
    return;
  }
  if (!current) throw new NotFoundError(`${subject} does not exist`);
  if (expected.resourceVersion !== undefined && expected.resourceVersion !== String(current.edition)) {
    throw new ConflictError(`${subject} has changed since it was read; read it again and repeat the edit`);
  }
}
