import type { JsonObject } from "../../../shared/model/json.ts";
import type { KubeObject } from "../../../shared/model/object.ts";
import { mapsAt } from "./fields.ts";

// A status that a client writes stays until the object's spec changes, where a real controller would put it back.
// That lets someone make a workload look ready or broken by hand. It is read from managedFields, and so is saved.

/** The field manager of the sandbox's controllers. */
export const SANDBOX_MANAGER = "sandbox";

const isByClient = ({ subresource, manager }: JsonObject) => subresource === "status" && manager !== SANDBOX_MANAGER;

export function isStatusHeld({ metadata }: KubeObject): boolean {
  return mapsAt(metadata, "managedFields").some(isByClient);
}

/** Records the writer of a status even if it only removed fields, which gives it none to own. */
export function withStatusHeld(object: KubeObject, manager: string): KubeObject {
  if (isStatusHeld(object)) return object;
  const entry = { manager, operation: "Update", apiVersion: object.apiVersion, subresource: "status" };
  const managedFields = [
    ...mapsAt(object.metadata, "managedFields"),
    { ...entry, fieldsType: "FieldsV1", fieldsV1: { "f:status": {} } },
  ];
  return { ...object, metadata: { ...object.metadata, managedFields } };
}

export function withStatusReleased(object: KubeObject): KubeObject {
  if (!isStatusHeld(object)) return object;
  const managedFields = mapsAt(object.metadata, "managedFields").filter((entry) => !isByClient(entry));
  return { ...object, metadata: { ...object.metadata, managedFields } };
}
