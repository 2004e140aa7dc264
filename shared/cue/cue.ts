import type { Json, JsonObject } from "../model/json.ts";
import type { TimeLimit } from "../wasm/thread.ts";
import type { CueIssue } from "./issue.ts";
import type { Schema } from "./schema.ts";
import type { SyntaxNode } from "./syntax.ts";
import type { Tree } from "./tree.ts";

/** Data unified into a program at a CUE path, such as `parameter` or the `path` of a call. */
export interface Fill {
  path: string;
  value: Json;
}

/** A CUE value, described in full so that the evaluator needs no state and can be replaced at any time. */
export interface Program {
  /** Shown in errors. */
  filename: string;
  /** `context` and `parameter` resolve in it without being declared. */
  source: string;
  /** Sources by import path. Only those that are imported get compiled. */
  packages?: Readonly<Record<string, string>>;
  fills?: readonly Fill[];
}

/** Thrown when a program does not compile, holds a conflict, or passes the time or memory limit. */
export class CueError extends Error {
  override name = "CueError";
  readonly issues: readonly CueIssue[];

  constructor(message: string, issues: readonly CueIssue[] = []) {
    super(message);
    this.issues = issues;
  }
}

/** Thrown when an evaluation runs out of time or memory. */
export class CueLimitError extends CueError {}

/** A struct with a concrete `#do`. */
export interface ProviderCall {
  /** The CUE path of the struct, for a Fill or for `done`. It may cross lists and hidden fields. */
  path: string;
  provider: string;
  operation: string;
  /** The regular fields of the struct, with defaults taken. What is not concrete is left out. */
  fields: JsonObject;
  /** What was left out of `fields`, and why. Paths start at the struct. */
  incomplete: CueIssue[];
}

export type Evaluated = { value: Json } | { issue: CueIssue };

/** The forms in which a value can be read. */
export interface Forms {
  /** A single `value` node if all of it is concrete. */
  data: Tree;
  /** A node for each member, with comments, attributes and the text of what is not concrete. */
  tree: Tree;
  schema: Schema;
  /** CUE text, with defaults taken. */
  text: string;
  /** Where the value is declared. */
  place: { filename: string; line: number };
  conflicts: CueIssue[];
}

/** A value to read: the one at a CUE path (`""` is the root), or an expression in the program's scope. */
export type Read = ({ path: string } | { expression: string }) & { as: keyof Forms };

export interface Query<Reads extends readonly Read[]> {
  reads: Reads;
  /** Look for a call whose path is not among these. If there is one, nothing is checked or read. */
  done?: readonly string[];
  /** Check the whole value for conflicts. */
  check?: boolean;
  timeLimit?: TimeLimit;
}

/** A path that leads nowhere reads as undefined. */
export type Values<Reads extends readonly Read[]> = { [I in keyof Reads]: Forms[Reads[I]["as"]] | undefined };

export interface Answer<Reads extends readonly Read[]> {
  call?: ProviderCall;
  conflicts: CueIssue[];
  values: Values<Reads>;
}

/** The CUE evaluator. Each method throws CueError. */
export interface Cue {
  /**
   * The first call whose path is not in `done`: children before parents, `@step(n)` siblings first.
   * When none is left, the whole value is checked for conflicts and the result is undefined.
   */
  nextCall(program: Program, done: readonly string[]): Promise<ProviderCall | undefined>;
  /** Evaluates expressions in the program's scope. One that is wrong or not concrete gives an issue. */
  evaluate(program: Program, expressions: readonly string[]): Promise<Evaluated[]>;
  /** Reads several values from one evaluation. Conflicts are reported, not thrown. */
  query<const Reads extends readonly Read[]>(program: Program, query: Query<Reads>): Promise<Answer<Reads>>;
  unify(left: Tree, right: Tree): Promise<Tree>;
  /** The syntax tree of a file, down to `depth` levels if that is given. */
  parse(source: string, filename: string, depth?: number): Promise<SyntaxNode>;
  format(source: string, filename: string): Promise<string>;
  /** Stops the evaluator. An idle one does not keep the process alive. */
  close(): Promise<void>;
}
