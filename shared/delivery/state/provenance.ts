/** The Git source, file and commit that something came from. */
export interface Provenance {
  source: string;
  file: string;
  commit: string;
  /** The e-mail addresses of the commit's author and committer, as Git has them. */
  authors?: string[];
}
