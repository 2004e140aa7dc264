import type { KubeObject } from "../../shared/model/object.ts";
import type { Process } from "./scheduler.ts";

/** A write by Skysail that changed an object. */
export interface Change {
  cluster: string;
  name: string;
  before?: KubeObject;
  after?: KubeObject;
  process: Process;
  /** Whom the request impersonated. */
  user?: string;
}
