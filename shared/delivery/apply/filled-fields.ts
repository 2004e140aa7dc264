import { without } from "../../cluster/contradictions.ts";
import { isJsonObject, type Json, type Path, valueAt, withValueAt } from "../../model/json.ts";
import { groupOf, type KubeObject } from "../../model/object.ts";
import { isOwnedSingly, managerOf, setByUs } from "./fields.ts";

/** The field managers of the tools with which people edit objects, and our own. */
const NOT_A_CONTROLLER =
  /^(kubectl|oc$|k9s|helm$|vela$|skysail|dashboard|headlamp|(open|free)?lens|node-fetch|mozilla|curl)/i;
/** The line break that generators write where a certificate is to be injected. */
const PLACEHOLDER_BUNDLE = "Cg==";

interface Filled {
  declaredAt: Path;
  liveAt: Path;
  value: Json;
}

/** The manifest, less its claim to the fields that it leaves empty and a controller has filled. */
export function leavingFilledFields(manifest: KubeObject, live: KubeObject): Json {
  const filled = filledByControllers(manifest, live);
  const omitted = filled.filter(({ liveAt }) => isOwnedSingly(live, liveAt));
  const copied = filled.filter((field) => !omitted.includes(field));
  return without(
    withValues(manifest, copied),
    omitted.map(({ declaredAt }) => declaredAt),
  );
}

/** For a write that replaces the object: `desired`, with what controllers have put in the manifest's empty values. */
export function withFilledFields(desired: KubeObject, manifest: KubeObject, live: KubeObject): KubeObject {
  return withValues(desired, filledByControllers(manifest, live)) as KubeObject;
}

function withValues(object: Json, fields: readonly Filled[]): Json {
  return fields.reduce((result, { declaredAt, value }) => withValueAt(result, declaredAt, value), object);
}

function filledByControllers(manifest: KubeObject, live: KubeObject): Filled[] {
  return [...filledIn(manifest, live, [], [])].filter(({ declaredAt, liveAt }) => {
    const known = isAlwaysFilled(manifest, declaredAt);
    // Within a list that is owned whole, we come to own a controller's value whenever we change the list.
    if (setByUs(live, liveAt)) return known && !isOwnedSingly(live, liveAt);
    if (known) return true;
    const manager = managerOf(live, liveAt);
    return manager !== undefined && !NOT_A_CONTROLLER.test(manager) && !emptyHasMeaning(manifest, declaredAt);
  });
}

function isEmpty(value: Json | undefined): boolean {
  return (value ?? "") === "" || (typeof value === "object" && Object.keys(value ?? {}).length === 0);
}

function* filledIn(
  declared: Json | undefined,
  value: Json | undefined,
  declaredAt: Path,
  liveAt: Path,
): Iterable<Filled> {
  if (declared === undefined || value === undefined || isEmpty(value)) return;
  if (isEmpty(declared) || (declaredAt.at(-1) === "caBundle" && declared === PLACEHOLDER_BUNDLE)) {
    yield { declaredAt, liveAt, value };
  } else if (isJsonObject(declared)) {
    for (const [name, inner] of Object.entries(declared))
      yield* filledIn(inner, valueAt(value, [name]), [...declaredAt, name], [...liveAt, name]);
  } else if (Array.isArray(declared) && Array.isArray(value)) {
    for (const [index, item] of declared.entries()) {
      const name = valueAt(item, ["name"]);
      const position = name === undefined ? index : value.findIndex((other) => valueAt(other, ["name"]) === name);
      if (isJsonObject(item)) yield* filledIn(item, value[position], [...declaredAt, index], [...liveAt, position]);
    }
  }
}

/** Fields that are declared empty only to be filled, whoever does it. */
function isAlwaysFilled({ kind, aggregationRule }: KubeObject, path: Path): boolean {
  return path.at(-1) === "caBundle" || (kind === "ClusterRole" && path[0] === "rules" && !isEmpty(aggregationRule));
}

/** In a network policy, a role or a pod, an empty value is a decision: to allow nothing, or to pass nothing. */
function emptyHasMeaning({ apiVersion, kind }: KubeObject, path: Path): boolean {
  const inPod = kind === "Pod" || path.some((step, depth) => step === "template" && path[depth + 1] === "spec");
  return inPod || kind.endsWith("NetworkPolicy") || groupOf(apiVersion) === "rbac.authorization.k8s.io";
}
