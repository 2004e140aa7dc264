import type { Bundle } from "../charts/bundle.ts";
import type { RemoteSource } from "../charts/source.ts";
import { InvalidInputError } from "../model/problem.ts";

export interface Downloaded {
  bundle: Bundle;
  /** The chart's version, or the commit. */
  version?: string;
  /** For a range or a branch: what it means now, as text that changes when it moves. */
  follows?: string;
}

/** The downloads of one submission. Throws InvalidInputError. */
export interface Downloads {
  fetch(source: RemoteSource): Promise<Downloaded>;
  close(): Promise<void>;
}

/** Thrown when a download fails for a cause that may pass with no change to the Application. */
export class DownloadError extends InvalidInputError {
  override name = "DownloadError";
}
