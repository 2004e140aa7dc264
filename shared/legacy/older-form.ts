import { APPLICATION_API_VERSION, parseApplication } from "../model/application.ts";
import {
  contentHash,
  type Json,
  type JsonObject,
  parseJson,
  stringifyJson,
  toJsonObject,
  valueAt,
} from "../model/json.ts";
import { type KubeObject, OAM_GROUP } from "../model/object.ts";
import { InvalidInputError } from "../model/problem.ts";
import { type Appfile, isAppfile, parseAppfile } from "./appfile.ts";
import { type Configuration, parseConfiguration, V1ALPHA2 } from "./v1alpha2.ts";

/** On the stored Application: the spec of its ApplicationConfiguration, and a hash of the spec that came of it. */
export const TRANSLATED_FROM = "skysail.dev/application-configuration";

/** What an Application is yet to be translated from. */
export type OlderForm = { format: "appfile"; appfile: Appfile } | { format: "v1alpha2"; configuration: Configuration };

/** `value` is an Application. With `older`, it has no components until that is translated. Throws InvalidInputError. */
export function separateOlderForm(value: Json): { value: Json; older?: OlderForm } {
  const shell = (metadata: object) =>
    toJsonObject({ apiVersion: APPLICATION_API_VERSION, kind: "Application", metadata, spec: {} });
  if (isAppfile(value)) {
    const appfile = parseAppfile(value);
    return { value: shell({ name: appfile.name }), older: { format: "appfile", appfile } };
  }
  const kind = valueAt(value, ["kind"]);
  if (kind === "ApplicationConfiguration" && String(valueAt(value, ["apiVersion"])).startsWith(OAM_GROUP)) {
    const configuration = parseConfiguration(value);
    return { value: shell(configuration.metadata), older: { format: "v1alpha2", configuration } };
  }
  const note = valueAt(value, ["metadata", "annotations", TRANSLATED_FROM]);
  if (kind !== "Application" || typeof note !== "string") return { value };
  if (note === "") {
    throw new InvalidInputError("this command takes a v1beta1 Application; give it what `skysail convert` prints");
  }
  const object = withNote(value as KubeObject, undefined);
  const [hash, spec] = [note.slice(0, 16), note.slice(17)];
  // An Application that has been edited since is what its editor wants, and no longer follows any Component.
  if (hash !== hashOf(object.spec)) return { value: object };
  const { metadata } = object;
  const written = { apiVersion: V1ALPHA2, kind: "ApplicationConfiguration", metadata, spec: readNote(spec) };
  return { value: object, older: { format: "v1alpha2", configuration: parseConfiguration(written) } };
}

/** Marks an Application whose components are missing, so that nothing that is handed it takes it for an empty one. */
export function asUntranslated(object: KubeObject): KubeObject {
  return Object.keys(object.spec ?? {}).length > 0 ? object : withNote(object, "");
}

/** The translated Application: `object` to store, from which it can be translated again, and `plain` to run. */
export function withTranslatedSpec(shell: KubeObject, older: OlderForm, spec: JsonObject) {
  const plain = { ...withNote(shell, undefined), spec };
  const note = older.format === "v1alpha2" ? `${hashOf(spec)} ${stringifyJson(older.configuration.spec)}` : undefined;
  return { plain, object: withNote(plain, note), application: parseApplication(plain) };
}

function withNote(object: KubeObject, note: string | undefined): KubeObject {
  const { [TRANSLATED_FROM]: _note, ...others } = object.metadata.annotations ?? {};
  const all = note === undefined ? others : { ...others, [TRANSLATED_FROM]: note };
  const annotations = Object.keys(all).length > 0 ? all : undefined;
  return toJsonObject({ ...object, metadata: { ...object.metadata, annotations } }) as KubeObject;
}

function hashOf(spec: Json | undefined): string {
  return contentHash(spec).slice(0, 16);
}

function readNote(text: string): Json {
  try {
    return parseJson(text);
  } catch {
    throw new InvalidInputError([
      { path: ["metadata", "annotations", TRANSLATED_FROM], message: "damaged; remove it" },
    ]);
  }
}
