/** Each is a flag of the same name. */
export const DEFAULT_SIZES = {
  applications: 200,
  steps: 20,
  renders: 300,
  builds: 50,
  starts: 9,
  fleet: 100,
  billed: 1_000,
  "scale-to": 1_000,
  clusters: 100,
};
export type Sizes = typeof DEFAULT_SIZES;

/** What `--full` changes. */
export const FULL_SIZES: Partial<Sizes> = { fleet: 1_000, "scale-to": 10_000 };

export interface Result {
  /** What was done, with the sizes used. */
  work: string;
  figure: string;
  /** A row that only compares has neither. */
  target?: string;
  met?: boolean;
  /** Markdown for a section of the page that belongs to this row. */
  details?: string;
}

/** Says what the row needs in order to run. */
export interface Skipped {
  skipped: string;
}

export type Row = (sizes: Sizes) => Promise<Result | Skipped>;
