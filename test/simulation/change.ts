import type { KubeObject } from "../../shared/model/object.ts";

/** A write by Skysail that changed an object. */
export interface Change {
  cluster: string;
  name: string;
  before?: KubeObject;
  after?: KubeObject;
}
