import type { JsonObject, Path } from "../model/json.ts";
import type { LoginRef, Source } from "./source.ts";

/** A source, with the property that names it. */
export interface Named {
  source: Source;
  at: Path;
}

export interface ValuesReference {
  kind: "Secret" | "ConfigMap";
  name: string;
  namespace: string;
  key: string;
  /** The key holds one value, which goes to this path. */
  targetPath?: string;
  optional?: boolean;
  at: Path;
}

export interface ChartRequest {
  engine: "helm";
  chart: Named;
  /** For dependencies, where the chart's own source has none. */
  login?: LoginRef;
  releaseName: string;
  namespace: string;
  /** Later ones win, and the three fields win in this order. `inside` is a file of the chart itself. */
  valuesFiles: (Named | { inside: string; at: Path })[];
  valuesFrom: ValuesReference[];
  values?: JsonObject;
  /** The values files stand in the place of the chart's own `values.yaml`. */
  replacesDefaults?: boolean;
  includeCrds: boolean;
  skipHooks: boolean;
  skipsSchema?: boolean;
  createNamespace: boolean;
}

export interface OverlayRequest {
  engine: "kustomize";
  overlay: Named;
  /** For objects that name none. */
  namespace: string;
  /** Every object is moved to `namespace`. */
  movesObjects: boolean;
}

/** What a component asks of Helm or Kustomize, whichever type it has. */
export type PackageRequest = ChartRequest | OverlayRequest;

export interface PackageObject {
  object: JsonObject;
  /** It comes from a subchart. */
  isDependency?: boolean;
}

export interface Unpacked {
  objects: PackageObject[];
  /** The chart's `NOTES.txt`. */
  notes?: string;
  /** In a preview, why the objects may be missing, or not the ones that a run will deliver. */
  gaps: string[];
}

/** Turns charts and overlays into objects. Throws InvalidInputError, with the paths that the request gives. */
export interface Unpacker {
  /** `isPartial`: some of the values are known only at run time. */
  unpack(request: PackageRequest, where: { cluster: string; isPartial: boolean }): Promise<Unpacked>;
}
