import { type Cue, CueError, CueLimitError } from "./cue.ts";
import { withShorthands } from "./shorthands.ts";

/** Ordinary templates take milliseconds. */
const HURRIED = { milliseconds: 3_000, reason: "which is all it gets once another has passed a limit" };

/**
 * The evaluator for one piece of work, in which a template may run past a limit only `allowed` times, and only the
 * first to do so gets the full time. Otherwise those that never end would take all the time that the work has.
 */
export function givingUpOnOverruns(cue: Cue, allowed = 1): Cue {
  const overruns = new Map<string, CueLimitError[]>();
  const turns = new Map<string, Promise<unknown>>();
  const query: Cue["query"] = (program, question) => {
    const { source } = program;
    const timeLimit = () => (overruns.size > 0 ? HURRIED : question.timeLimit?.());
    const answer = (turns.get(source) ?? Promise.resolve()).then(() => {
      const earlier = overruns.get(source)?.[allowed - 1];
      if (earlier) throw new CueError(`not tried, since for an earlier use ${earlier.message}`);
      return cue.query(program, { ...question, timeLimit });
    });
    const noted = answer.catch((error) => {
      if (error instanceof CueLimitError) overruns.set(source, [...(overruns.get(source) ?? []), error]);
    });
    turns.set(source, noted);
    return answer;
  };
  return { ...cue, ...withShorthands(query) };
}
