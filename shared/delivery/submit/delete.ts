import type { Identity } from "../../auth/identity.ts";
import { idOf, isRunnableKind, type OamRef } from "../../model/kinds.ts";
import { audit } from "../state/audit.ts";
import { command, type DeletionOptions, type HeadRef } from "../state/head.ts";
import type { CoreServices } from "../state/services.ts";
import { authorizeWrite } from "./admit.ts";
import { removeObject } from "./store-object.ts";

/** An Application stays, as `deleting`, until each of its objects is gone. */
export async function deleteObject(
  services: CoreServices,
  by: Identity,
  ref: OamRef,
  options: DeletionOptions = {},
): Promise<void> {
  authorizeWrite(by, ref);
  const { kind } = ref;
  if (isRunnableKind(kind)) await requestDeletion(services, { ...ref, kind }, by.subject, options);
  else await removeObject(services, kind, idOf(ref));
}

export async function requestDeletion(
  services: CoreServices,
  ref: HeadRef,
  by: string,
  options: DeletionOptions,
): Promise<void> {
  await command(services, ref, (head) => {
    const [abandon, orphan] = [options.abandon || head.deletion?.abandon, options.orphan || head.deletion?.orphan];
    if (head.deletion && abandon === head.deletion.abandon && orphan === head.deletion.orphan) return;
    Object.assign(head, {
      deletion: { by, at: services.now(), abandon, orphan },
      collection: undefined,
      bypassUntil: undefined,
    });
    audit(head, by, services.now(), options.abandon ? "abandon" : "delete", orphan ? "leaving its objects" : undefined);
  });
}
