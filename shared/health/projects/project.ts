import type { Judge } from "../checks.ts";
import { EXISTS } from "../verdict.ts";

/** The rules for one project's kinds. */
export interface Project {
  groups: RegExp;
  /** By a pattern for the whole name of a kind. The first that matches counts; with none, the conventions do. */
  kinds: Record<string, Judge>;
}

export const exists: Judge = () => EXISTS;
