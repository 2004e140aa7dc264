import { isJsonObject, type Json, valueAt } from "../model/json.ts";
import { groupOf } from "../model/object.ts";

/** Reads an object that may have any shape. A field of the wrong type reads as absent. */
export class Fields {
  readonly value: Json | undefined;

  constructor(value: Json | undefined) {
    this.value = value ?? undefined;
  }

  /** Takes a dotted path. The empty path is the value itself. */
  at(path: string): Fields {
    return path ? new Fields(valueAt(this.value, path.split("."))) : this;
  }

  has(path: string): boolean {
    return this.at(path).value !== undefined;
  }

  text(path = ""): string {
    return textOf(this.at(path).value);
  }

  number(path: string): number | undefined {
    const text = this.text(path);
    return /^-?\d+$/.test(text) ? Number(text) : undefined;
  }

  /** Kubernetes leaves out a count of zero. */
  count(path: string): number {
    return this.number(path) ?? 0;
  }

  flag(path: string): boolean | undefined {
    const text = this.text(path).toLowerCase();
    return text === "true" || text === "false" ? text === "true" : undefined;
  }

  /** In milliseconds. */
  time(path: string): number | undefined {
    const time = Date.parse(this.text(path));
    return Number.isNaN(time) ? undefined : time;
  }

  list(path = ""): Fields[] {
    const { value } = this.at(path);
    return Array.isArray(value) ? value.map((item) => new Fields(item)) : [];
  }

  entries(path = ""): [string, Fields][] {
    const { value } = this.at(path);
    return isJsonObject(value) ? Object.entries(value).map(([key, item]) => [key, new Fields(item)]) : [];
  }

  label(key: string): string {
    return textOf(valueAt(this.value, ["metadata", "labels", key]));
  }

  annotation(key: string): string {
    return textOf(valueAt(this.value, ["metadata", "annotations", key]));
  }

  get group(): string {
    return groupOf(this.text("apiVersion"));
  }

  get kind(): string {
    return this.text("kind");
  }

  get isBeingDeleted(): boolean {
    return this.text("metadata.deletionTimestamp") !== "";
  }

  get name(): string {
    return this.text("metadata.name");
  }
}

function textOf(value: Json | undefined): string {
  return value === undefined || typeof value === "object" ? "" : String(value);
}
