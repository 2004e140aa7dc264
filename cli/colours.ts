type Environment = Readonly<Record<string, string | undefined>>;

const [RED, GREEN, YELLOW, CYAN, BOLD] = [31, 32, 33, 36, 1];

const PHASES: Record<string, number> = {
  succeeded: GREEN,
  running: GREEN,
  runningWorkflow: CYAN,
  executing: CYAN,
  suspending: YELLOW,
  workflowSuspending: YELLOW,
  deleting: YELLOW,
  failed: RED,
  workflowFailed: RED,
  terminated: RED,
  workflowTerminated: RED,
  unhealthy: RED,
  healthy: GREEN,
  progressing: CYAN,
  suspended: YELLOW,
  degraded: RED,
};
const LABELS: Record<string, number> = { error: RED, Problem: RED, warning: YELLOW, note: CYAN };

/** A phase that fills a table's cell, or ends a line after a colon. */
const PHASE = new RegExp(`(?<=  |: )(?:${Object.keys(PHASES).join("|")})(?=  | \\(|$)`, "gm");
const LABEL = new RegExp(`^(?:${Object.keys(LABELS).join("|")})(?=: )`, "gm");
const HEADINGS = /^[A-Z][A-Z-]+(?: +[A-Z][A-Z-]+)+$/gm;

export function usesColour(stream: { isTTY?: boolean }, env: Environment): boolean {
  return !!stream.isTTY && !env.NO_COLOR && env.TERM !== "dumb";
}

/** Colours finished text by its words. Commands never handle escape sequences, so all of theirs can be filtered out. */
export function colour(text: string): string {
  const paint = (code: number | undefined, words: string) => `\u001b[${code}m${words}\u001b[0m`;
  return text
    .replace(PHASE, (phase) => paint(PHASES[phase], phase))
    .replace(LABEL, (label) => paint(LABELS[label], label))
    .replace(HEADINGS, (headings) => paint(BOLD, headings));
}
