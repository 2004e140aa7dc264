import type { Cue } from "../cue/cue.ts";
import type { CueIssue } from "../cue/issue.ts";
import { exportTree, fieldsOf, type Tree } from "../cue/tree.ts";
import { formatPath, isJsonObject, type JsonObject, type Path } from "../model/json.ts";
import { InvalidInputError, type Problem } from "../model/problem.ts";
import { propertyFaults, undeclaredProperties } from "./parameters.ts";
import type { Origin, RenderEnvironment } from "./rendered.ts";
import { describeDefinition, type Usage } from "./template.ts";
import { blamingTemplate, templateFaults } from "./template-faults.ts";

/** An object that patches may still change. */
export interface DraftObject {
  origin: Origin;
  /** The template that made it. */
  usage: Usage;
  tree: Tree;
}

/** The objects of one component or policy, while its templates are being evaluated. */
export class Draft {
  readonly objects: DraftObject[] = [];
  readonly warnings: Problem[] = [];
  readonly deferred: Problem[] = [];
  /** Those of charts, which are created if they are missing. */
  readonly createdNamespaces = new Set<string | undefined>();
  readonly isPreview: boolean;
  readonly #cue: Cue;
  readonly #reported = new Set<string>();
  #gaps: CueIssue[] = [];
  #lacksRunTimeValues = false;

  constructor({ cue, world }: RenderEnvironment) {
    this.isPreview = !world;
    this.#cue = cue;
  }

  get workload(): DraftObject | undefined {
    return this.objects.find(({ origin }) => origin.from === "workload");
  }

  /** Whether a preview has had to leave something out. */
  get isPartial(): boolean {
    return this.#lacksRunTimeValues;
  }

  /** From here on, what is not concrete is put down to values that exist only at run time. */
  expectGaps(reasons: readonly Problem[] = []): void {
    this.#lacksRunTimeValues = true;
    this.deferred.push(...reasons);
  }

  addWorkload(usage: Usage, tree: Tree | undefined): void {
    if (tree) this.objects.push({ origin: { from: "workload" }, usage, tree });
  }

  addOutputs(usage: Usage, outputs: Tree | undefined, trait?: number): void {
    this.noteUnfinished("outputs", outputs);
    for (const { name: key, value: tree } of fieldsOf(outputs)) {
      this.objects.push({ origin: { from: "outputs", key, ...(trait === undefined ? {} : { trait }) }, usage, tree });
    }
  }

  /**
   * Records a map whose comprehensions could not all run. KubeVela takes the entries that there are, and templates
   * count on that to loop over optional properties, so it matters only when run-time values may be the cause.
   */
  noteUnfinished(field: string, map: Tree | undefined): void {
    const isOptionalProperty = map?.issue?.message.startsWith("cannot reference optional field");
    if (this.#lacksRunTimeValues && !isOptionalProperty) this.noteGap([field], map?.issue);
  }

  /** Records something that is not concrete and is not part of an object. */
  noteGap(path: Path, issue: CueIssue | undefined): void {
    if (issue) this.#gaps.push({ ...issue, path });
  }

  /** Closes a template's turn: whatever has stopped being concrete since the last one is its doing. */
  async settle(usage: Usage): Promise<void> {
    const inObjects = this.objects.flatMap(({ origin, tree }) =>
      exportTree(tree).incomplete.map((issue) => ({ ...issue, path: [...pathOf(origin), ...issue.path] })),
    );
    const gaps = [...this.#gaps, ...inObjects.filter(({ path }) => !this.#reported.has(formatPath(path)))];
    this.#gaps = [];
    for (const { path } of inObjects) this.#reported.add(formatPath(path));

    await blamingTemplate(usage, async () => {
      // Nobody is shown the warnings of a run: its submission had them.
      if (this.isPreview) this.warnings.push(...(await undeclaredProperties(this.#cue, usage)));
      if (gaps.length === 0) return;
      const { invalid, missing, dispensable } = await propertyFaults(this.#cue, usage);
      if (invalid.length + missing.length > 0) throw new InvalidInputError([...invalid, ...missing]);
      if (!this.#lacksRunTimeValues) throw new InvalidInputError([...templateFaults(usage, gaps), ...dispensable]);
    });
    for (const { path } of gaps) {
      const message = `${formatPath(path)} of ${describeDefinition(usage.definition)} is known only at run time`;
      this.deferred.push({ path: usage.at, message });
    }
  }
}

/** Where a template declares the object. */
export function pathOf(origin: Origin): Path {
  return origin.from === "workload" ? ["output"] : ["outputs", origin.key];
}

/** What is concrete of an object so far. */
export function dataOf({ tree }: Pick<DraftObject, "tree">): JsonObject {
  const { value } = exportTree(tree);
  return isJsonObject(value) ? value : {};
}
