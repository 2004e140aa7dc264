import { isJsonObject, type Json, type JsonObject, type Path } from "../model/json.ts";
import type { CueIssue } from "./issue.ts";

/** A CUE value that may be only partly concrete. */
export type Tree = (
  | { kind: "value"; value: Json }
  | { kind: "struct"; fields: TreeField[] }
  /** An open list has `rest`, the CUE constraint on further items. */
  | { kind: "list"; items: Tree[]; rest?: string }
  /** Not concrete, like `*1 | int`. It has no `source` if it cannot be evaluated at all. */
  | { kind: "open"; source?: string; default?: Tree }
) & {
  /** The comments above the field. */
  doc?: string;
  /** Why the value cannot be exported. A struct or list with an issue may lack members. */
  issue?: CueIssue;
  /** The issue is a conflict, which no further information can mend. */
  conflict?: boolean;
};

export interface TreeField {
  name: string;
  value: Tree;
  attributes?: string[];
}

export interface Exported {
  /** With defaults taken. A list that lacks an item is left out whole, since later items would shift. */
  value: Json | undefined;
  /** What was left out, and why. Paths start at the tree. */
  incomplete: CueIssue[];
}

/** The data in a tree. */
export function exportTree(tree: Tree): Exported {
  const incomplete: CueIssue[] = [];
  const visit = (node: Tree, path: Path): Json | undefined => {
    const before = incomplete.length;
    const value = visitMembers(node, path);
    if (node.issue && incomplete.length === before) incomplete.push({ ...node.issue, path });
    return value;
  };
  const visitMembers = (node: Tree, path: Path): Json | undefined => {
    if (node.kind === "value") return node.value;
    if (node.kind === "open") return node.default && visit(node.default, path);
    if (node.kind === "list") {
      const items = node.items.map((item, index) => visit(item, [...path, index]));
      return items.every((item) => item !== undefined) ? items : undefined;
    }
    const entries = node.fields.map(({ name, value }) => [name, visit(value, [...path, name])]);
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as JsonObject;
  };
  return { value: visit(tree, []), incomplete };
}

/** Data as a tree, with a node for each struct and list. */
export function treeOf(value: Json): Tree {
  if (Array.isArray(value)) return { kind: "list", items: value.map(treeOf) };
  if (!isJsonObject(value)) return { kind: "value", value };
  const fields = Object.entries(value).flatMap(([name, inner]) =>
    inner === undefined ? [] : [{ name, value: treeOf(inner) }],
  );
  return { kind: "struct", fields };
}

/** The fields of a struct, or of the struct that is a value's default; none for anything else. */
export function fieldsOf(tree: Tree | undefined): TreeField[] {
  if (tree?.kind === "open") return fieldsOf(tree.default);
  if (tree?.kind === "value" && isJsonObject(tree.value)) return fieldsOf(treeOf(tree.value));
  return tree?.kind === "struct" ? tree.fields : [];
}

export function fieldOf(tree: Tree | undefined, name: string): Tree | undefined {
  return fieldsOf(tree).find((field) => field.name === name)?.value;
}
