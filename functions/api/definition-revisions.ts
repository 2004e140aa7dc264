import { readObject, viewOfRevision } from "../../shared/delivery/inspect/objects.ts";
import { tableLayer } from "../../shared/delivery/state/stored-objects.ts";
import { DEFINITION_KINDS } from "../../shared/model/definition.ts";
import { NotFoundError } from "../../shared/model/errors.ts";
import { type CatalogKind, idOf, pluralOf } from "../../shared/model/kinds.ts";
import { OAM_GROUP } from "../../shared/model/object.ts";
import { json } from "../http/response.ts";
import type { Call, Route } from "./router.ts";

/** The names that `type@revision` can take, and the definition behind each. */
export const definitionRevisionRoutes = [...DEFINITION_KINDS, "WorkloadDefinition" as const].flatMap(
  (kind): Route[] => {
    const path = `/apis/${OAM_GROUP}/:version/namespaces/:namespace/${pluralOf(kind)}/:name/revisions`;
    return [
      { method: "GET", path, serve: async (call) => json({ items: (await revisionsOf(call, kind)).names }) },
      { method: "GET", path: `${path}/:revision`, serve: (call) => revision(call, kind) },
    ];
  },
);

async function revisionsOf({ services, by, param }: Call, kind: CatalogKind) {
  const ref = { kind, namespace: param("namespace"), name: param("name") };
  const id = idOf(ref);
  if (!(await readObject(services, by, ref))) throw new NotFoundError(`${kind} ${id} does not exist`);
  const names = await tableLayer(services.store).revisions(kind, id);
  return { id, names: names.sort(new Intl.Collator("en", { numeric: true }).compare) };
}

async function revision(call: Call, kind: CatalogKind) {
  const { id, names } = await revisionsOf(call, kind);
  const wanted = call.param("revision");
  const object = names.includes(wanted) && (await viewOfRevision(call.services, kind, id, wanted));
  if (object) return json(object);
  throw new NotFoundError(`${kind} ${id} has no revision ${wanted}, only ${names.join(", ")}`);
}
