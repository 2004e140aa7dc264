import { jsonEqual } from "../../model/json.ts";
import { describeRef, type KubeObject, refOf } from "../../model/object.ts";
import { InvalidInputError } from "../../model/problem.ts";
import { secretsIn } from "../../model/secrets.ts";
import type { Staging } from "../../providers/scope.ts";
import { entryKey } from "../state/inventory.ts";
import { confirmAttempt } from "./attempts.ts";
import { describeEntry } from "./collect.ts";
import type { DeliveryContext } from "./delivery-context.ts";
import { dispatch } from "./dispatch.ts";
import { stepObjects } from "./step-objects.ts";
import { applyAndWatch, describeTrouble } from "./watch.ts";
import { rewrite, withdraw } from "./withdraw.ts";
import { NotReadyError, withOverride } from "./write.ts";

/** The temporary changes of one step or run, whose id is `rollout`. Each is on record before it is made. */
export function stagingFor(context: DeliveryContext & { rollout: string }): Staging {
  const { turn, revision, run, rollout, clusters, redactor, checkpoint } = context;
  const { rules } = clusters;

  function entryOf(cluster: string, object: KubeObject) {
    const entry = turn.entries.get(entryKey({ cluster, ref: refOf(object) }));
    const heldBy = entry?.temporary ?? entry?.override?.holder ?? rollout;
    if (entry && heldBy !== rollout)
      throw new NotReadyError(`${describeEntry(entry)} is still part of another rollout`);
    return entry;
  }

  async function enrol(): Promise<void> {
    if (turn.head.staged?.some((staged) => staged.holder === rollout)) return;
    await turn.lease.commit((head) => {
      head.staged = [...(head.staged ?? []).filter((staged) => staged.holder !== rollout), { holder: rollout }];
    });
  }

  return {
    async stable(cluster) {
      const manifests: KubeObject[] = [];
      for (const entry of [...turn.entries.values()]) {
        if (entry.cluster !== cluster || !entry.manifest || entry.temporary || entry.retired) continue;
        if (entry.attempt)
          await confirmAttempt(turn, entry, await turn.onCluster(cluster, (target) => target.get(entry.ref)));
        const rendered = (await turn.get(entry.manifest.shipment)).objects[entry.manifest.index];
        if (rendered) manifests.push(rendered.object);
      }
      redactor.add(secretsIn(manifests));
      return manifests;
    },

    async add(cluster, given) {
      if (given.length === 0) return [];
      redactor.add(secretsIn(given));
      const objects = stepObjects(revision, cluster, given);
      for (const rendered of objects) {
        const entry = entryOf(cluster, rendered.object);
        if (entry && !entry.temporary)
          throw new InvalidInputError(`the step needs the name of ${describeEntry(entry)}, which is in use; rename it`);
        rendered.object = await rules.admit(cluster, rendered.object);
      }
      await enrol();
      // No resource policy applies: one that kept, shared or adopted these objects would leave them behind.
      const dispatcher = {
        turn,
        run,
        clusters,
        checkpoint,
        revision: revision.number,
        temporary: rollout,
        handlingOf: () => ({}),
      };
      try {
        const lives = await applyAndWatch(context, { objects }, () =>
          dispatch(dispatcher, { objects, id: () => turn.put({ objects }) }),
        );
        return objects.flatMap((_object, index) => lives.get(index) ?? []);
      } finally {
        await turn.saveInventory();
      }
    },

    whyUnready(cluster, object) {
      const entry = entryOf(cluster, object);
      return entry?.health === "healthy"
        ? undefined
        : entry
          ? describeTrouble(entry)
          : `${describeRef(refOf(object))} is not applied`;
    },

    async override(cluster, object, spec) {
      const entry = entryOf(cluster, object);
      if (!entry) throw new Error(`${describeRef(refOf(object))} is not in the inventory`);
      const { readOnly, shared, keepOnUpdate } = entry.handling;
      if (readOnly || shared || keepOnUpdate?.length) {
        const policy = readOnly ? "read-only" : shared ? "shared-resource" : "apply-once";
        throw new InvalidInputError(`the step must change ${describeEntry(entry)}, which a ${policy} policy covers`);
      }
      const override = { holder: rollout, spec };
      if (!jsonEqual(entry.override, override)) {
        await rules.admit(cluster, withOverride(object, override));
        await rules.permit(cluster, entry.ref);
        await enrol();
        await checkpoint();
        entry.override = override;
        await turn.saveInventory();
      }
      await checkpoint();
      await rewrite(turn, clusters, entry, override);
    },

    withdraw: () => withdraw(turn, rollout),
  };
}
