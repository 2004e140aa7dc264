import pLimit from "p-limit";
import { HEADS } from "../delivery/state/head.ts";
import type { Provenance } from "../delivery/state/provenance.ts";
import { objectsOf } from "../delivery/state/stored-objects.ts";
import { idOf, isRunnableKind, OAM_KINDS, type OamKind } from "../model/kinds.ts";
import type { Collection } from "../store/collection.ts";
import type { Store } from "../store/store.ts";
import type { Subject } from "./source.ts";

/** Something in the table that came from a source, with the file that last described it. */
export interface Holding extends Subject {
  file: string;
}

/** What heads and stored objects share. */
interface Sourced {
  source?: Provenance;
  deletion?: object;
}

function collectionOf(kind: OamKind): Collection<Sourced> {
  return (isRunnableKind(kind) ? HEADS[kind] : objectsOf(kind)) as Collection<Sourced>;
}

/** What a source holds, leaving out what is being deleted. */
export async function holdingsOf({ records }: Store, source: string): Promise<Holding[]> {
  const lists = OAM_KINDS.map(async (kind) =>
    (await records.list(collectionOf(kind))).flatMap(({ id, value }): Holding[] => {
      const [namespace = "", name = ""] = id.split("/");
      return value.source?.source === source && !value.deletion
        ? [{ kind, namespace, name, file: value.source.file }]
        : [];
    }),
  );
  return (await Promise.all(lists)).flat();
}

export async function isHeldBy({ records }: Store, source: string, subject: Subject): Promise<boolean> {
  const record = await records.get(collectionOf(subject.kind), idOf(subject));
  return record?.source?.source === source && !record.deletion;
}

/** Lets go of all that a source holds, so that another can take it, and a new one of the same name cannot prune it. */
export async function releaseHoldings(store: Store, source: string): Promise<void> {
  await pLimit(16).map(await holdingsOf(store, source), (holding) =>
    store.records.update(collectionOf(holding.kind), idOf(holding), (record) =>
      record?.source?.source === source ? { ...record, source: undefined } : undefined,
    ),
  );
}
