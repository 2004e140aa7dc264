import { once } from "node:events";
import { createInterface } from "node:readline/promises";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { printable } from "../shared/model/printable.ts";
import { colour, usesColour } from "./colours.ts";

/** A command's surroundings. Data goes to `out`, and progress to `err`. Each call writes one line. */
export interface Terminal {
  /** Only text that is marked as for people may be coloured. */
  out(text: string, audience?: "people"): void;
  err(text: string): void;
  /** Shows text until whatever is written next takes its place. Undefined in a pipe and in CI. */
  live?: (text: string) => void;
  env: Readonly<Record<string, string | undefined>>;
  stdin(): Promise<Buffer>;
  /** Undefined when nobody is there to answer. */
  ask?: (question: string) => Promise<string>;
  /** Resolves when the user stops a command that runs until then. */
  interrupted(): Promise<unknown>;
}

interface Output {
  write(text: string): unknown;
  isTTY?: boolean;
  rows?: number;
}

/** The writing half of a Terminal. It is the only place that emits escape sequences. */
export function writersFor(
  stdout: Output,
  stderr: Output,
  env: Terminal["env"],
): Pick<Terminal, "out" | "err" | "live"> {
  let liveRows = 0;
  const erase = () => {
    const sequence = liveRows > 0 ? `\u001b[${liveRows}F\u001b[J` : "";
    liveRows = 0;
    return sequence;
  };
  const styled = (stream: Output, text: string) =>
    usesColour(stream, env) ? colour(printable(text)) : printable(text);
  const live = (text: string) => {
    // Rows that wrap or scroll away could not be erased, so wrapping is turned off and the height is limited.
    const [lines, room] = [text.split("\n"), Math.max((stderr.rows || 24) - 1, 2)];
    const shown =
      lines.length > room ? [...lines.slice(0, room - 1), `… ${lines.length - room + 1} more lines`] : lines;
    stderr.write(`${erase()}\u001b[?7l${styled(stderr, shown.join("\n"))}\u001b[?7h\n`);
    liveRows = shown.length;
  };
  return {
    out(text, audience) {
      const data = stdout.isTTY ? printable(text) : text;
      stdout.write(`${erase()}${audience === "people" ? styled(stdout, text) : data}\n`);
    },
    err: (text) => void stderr.write(`${erase()}${styled(stderr, text)}\n`),
    live: stdout.isTTY && stderr.isTTY && !env.CI && env.TERM !== "dumb" ? live : undefined,
  };
}

export function processTerminal(): Terminal {
  const ask = async (question: string) => {
    const lines = createInterface({ input: process.stdin, output: process.stderr });
    return lines.question(printable(question)).finally(() => lines.close());
  };
  return {
    ...writersFor(process.stdout, process.stderr, process.env),
    env: process.env,
    stdin: () => buffer(process.stdin),
    ask: process.stdin.isTTY ? ask : undefined,
    interrupted: () => Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]),
  };
}

/** For a command that polls until it is stopped. The pause that it returns is false once that has happened. */
export function pauseUnlessInterrupted(terminal: Terminal): (milliseconds: number) => Promise<boolean> {
  const stop = new AbortController();
  void terminal.interrupted().then(() => stop.abort());
  return (milliseconds) => sleep(milliseconds, true, { signal: stop.signal }).catch(() => false);
}

/** Throws unless the user agrees, or has with `--yes`. */
export async function confirm({ ask }: Terminal, question: string, yes: boolean | undefined): Promise<void> {
  if (yes) return;
  if (!ask) throw new Error(`${question} Pass --yes to say so.`);
  if (!/^y(es)?$/i.test((await ask(`${question} [y/N] `)).trim())) throw new Error("nothing was changed");
}
