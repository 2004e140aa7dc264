import { sameRights } from "../../auth/coauthors.ts";
import type { Identity } from "../../auth/identity.ts";
import { isRunnableKind, type OamRef } from "../../model/kinds.ts";
import { audit } from "../state/audit.ts";
import { command, type DeletionOptions, type HeadRef } from "../state/head.ts";
import type { CoreServices } from "../state/services.ts";
import { authorizeReplacement, authorizeWrite } from "./rights.ts";
import { removeObject } from "./store-object.ts";

/** An Application stays, as `deleting`, until each of its objects is gone. */
export async function deleteObject(
  services: CoreServices,
  by: Identity,
  ref: OamRef,
  options: DeletionOptions = {},
): Promise<void> {
  authorizeWrite(by, ref);
  await authorizeReplacement(services, by, ref);
  const { kind } = ref;
  if (isRunnableKind(kind)) await requestDeletion(services, { ...ref, kind }, by, options);
  else await removeObject(services, by, { ...ref, kind });
}

async function requestDeletion(
  services: CoreServices,
  ref: HeadRef,
  identity: Identity,
  options: DeletionOptions,
): Promise<void> {
  const by = identity.subject;
  await command(services, ref, (head) => {
    const [abandon, orphan] = [options.abandon || head.deletion?.abandon, options.orphan || head.deletion?.orphan];
    // Someone else may have the rights that a blocked deletion lacks.
    const holds = head.deletion?.takenOver && sameRights(head.deletion.identity, identity);
    const takesOver = !!head.deletion && !!head.collection?.denied && !holds;
    if (head.deletion && abandon === head.deletion.abandon && orphan === head.deletion.orphan && !takesOver) return;
    Object.assign(head, {
      deletion: { by, identity, takenOver: holds || takesOver || undefined, at: services.now(), abandon, orphan },
      collection: undefined,
      bypassUntil: undefined,
    });
    audit(head, by, services.now(), options.abandon ? "abandon" : "delete", orphan ? "leaving its objects" : undefined);
  });
}
