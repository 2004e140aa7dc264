import { InvalidArgumentError, Option } from "commander";
import { parseDuration } from "../shared/model/duration.ts";

export function namespaceOption(): Option {
  return new Option("-n, --namespace <namespace>", "the application's namespace").default("default");
}

export function timeoutOption(): Option {
  return new Option("--timeout <duration>", "how long --wait waits").default(300_000, "5m").argParser(milliseconds);
}

export function milliseconds(text: string): number {
  const duration = parseDuration(text);
  if (!duration) throw new InvalidArgumentError("Expected a duration, like 90s or 5m.");
  return duration;
}

/** For a flag that can be repeated, and takes a list with commas. */
export function commaList(text: string, earlier: string[] = []): string[] {
  return [
    ...earlier,
    ...text
      .split(",")
      .map((item) => item.trim())
      .filter(Boolean),
  ];
}

/** Reads `a=1,b=2`, or the same as separate words. */
export function keyValues(words: readonly string[]): Record<string, string> {
  return Object.fromEntries(
    words
      .flatMap((word) => commaList(word))
      .map((pair) => {
        const [key, ...value] = pair.split("=");
        if (!key || value.length === 0) throw new Error(`"${pair}" is not of the form key=value`);
        return [key, value.join("=")];
      }),
  );
}

/** Reads `3`, `v3` or `my-app-v3`. */
export function revisionNumber(text: string): number {
  const number = /(?:^|^v|-v)(\d+)$/.exec(text)?.[1];
  if (!number) throw new InvalidArgumentError("Expected a revision, like 3 or my-app-v3.");
  return Number(number);
}

export function kubeVersionOption(): Option {
  return new Option(
    "--kube-version <version>",
    "the Kubernetes version that charts and components are rendered for",
  ).argParser((text) => {
    if (/^v?\d+\.\d+(\.\d+([-+][\w.+-]+)?)?$/.test(text)) return text;
    throw new InvalidArgumentError("expected a version, like 1.33 or v1.33.2");
  });
}
