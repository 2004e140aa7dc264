import type { Cue } from "../cue/cue.ts";
import type { DefinitionSource } from "../model/definition.ts";
import type { JsonObject, Path } from "../model/json.ts";
import type { Problem } from "../model/problem.ts";
import type { CatalogWitness } from "../render/catalog.ts";
import type { CatalogLayer } from "../render/catalog-layer.ts";

/** What a translation may draw on. */
export interface Library {
  cue: Cue;
  /** Earlier ones win. */
  layers: readonly CatalogLayer[];
  builtins: DefinitionSource;
  witness?: CatalogWitness;
  /** There is no server, so no revision of a Component is known. */
  offline?: boolean;
}

/** Where a part of the Application was written. */
export interface Origin {
  generated: Path;
  written: Path;
  /** Set when the part's own fields are not under `written`: they are in this object, below this path. */
  within?: { subject: string; path: Path };
  /** The part has no fields that the user wrote. */
  whole?: boolean;
}

export interface Translation {
  /** Of a v1beta1 Application. */
  spec: JsonObject;
  origins: Origin[];
  /** With paths in the user's document. */
  warnings: Problem[];
}
