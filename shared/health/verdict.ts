export const HEALTHS = ["healthy", "progressing", "degraded", "suspended", "unknown"] as const;

/** Only `healthy` says that an object does what was asked of it. */
export type Health = (typeof HEALTHS)[number];

export interface Verdict {
  health: Health;
  /** One line. It may quote a controller, so mask it as you would the object's status. */
  message: string;
}

export const healthy = (message: string): Verdict => ({ health: "healthy", message });
export const progressing = (message: string): Verdict => ({ health: "progressing", message });
export const degraded = (message: string): Verdict => ({ health: "degraded", message });
export const suspended = (message: string): Verdict => ({ health: "suspended", message });
export const unknown = (message: string): Verdict => ({ health: "unknown", message });

/** For a kind that has nothing more to report. */
export const EXISTS = healthy("exists");

const MAX_MESSAGE = 500;

/** Controllers put stack traces in their messages, and a verdict is stored and printed. */
export function onOneLine({ health, message }: Verdict): Verdict {
  const line = message
    .slice(0, 8 * MAX_MESSAGE)
    .replace(/[\s\p{Cc}\p{Cf}]+/gu, " ")
    .trim();
  const cut = line.slice(0, MAX_MESSAGE - 1).replace(/[\ud800-\udbff]$/, "");
  return { health, message: line.length > MAX_MESSAGE ? `${cut}…` : line };
}
