import { type ReactNode, useState } from "react";
import type { OfferedGate } from "../../functions/console-applications.ts";
import type { GateView } from "../../shared/approvals/gates.ts";
import type { Decision } from "../../shared/workflow/run.ts";
import { send } from "../api.ts";
import { useResource } from "../resource.ts";
import { Confirm } from "./confirm.tsx";
import { Diff } from "./diff.tsx";
import { Loaded } from "./states.tsx";
import { Commit, Facts, Sentence, Time } from "./text.tsx";

interface GateProps {
  gate: OfferedGate;
  title: ReactNode;
  /** Whether the diff is read and shown at once. */
  expanded: boolean;
  onDecided(outcome: string): Promise<void>;
}

export function GateCard({ gate, title, expanded, onDecided }: GateProps) {
  const [verdict, setVerdict] = useState<Decision["verdict"]>();
  const [open, setOpen] = useState(expanded);
  const { pathname } = new URL(gate.url);
  const { revision, step, quorum = 1, decisions } = gate;
  async function decide(comment: string | undefined) {
    const { state } = await send<GateView>("POST", pathname, { decision: verdict, comment });
    await onDecided(
      state === "waiting"
        ? `Your approval of ${revision} is recorded. Step ${step} needs more.`
        : `You ${state} ${revision} at step ${step}.`,
    );
  }
  return (
    <section className="card gate" aria-label={`${gate.namespace}/${revision} at ${step}`}>
      <div className="card-head">
        <div>
          <h2>{title}</h2>
          {gate.message && <p className="muted">{gate.message}</p>}
        </div>
        <div className="row">
          {gate.mayReject && (
            <button type="button" className="quiet" onClick={() => setVerdict("reject")}>
              Reject
            </button>
          )}
          {!gate.refusal && (
            <button type="button" onClick={() => setVerdict("approve")}>
              Approve
            </button>
          )}
        </div>
      </div>
      <Facts
        of={{
          Revision: revision,
          Commit: gate.commit && <Commit hash={gate.commit} />,
          "Submitted by": gate.submitter,
          "Also caused by": gate.causedBy.filter((name) => name !== gate.submitter).join(", "),
          Opened: <Time at={gate.since} />,
          Expires: gate.expiresAt && <Time at={gate.expiresAt} />,
          Approvers: gate.approvers?.join(", "),
          Approvals: quorum > 1 && `${decisions.length} of ${quorum}`,
        }}
      />
      {decisions.map(({ by, at, comment }) => (
        <p key={by}>
          <strong>{by}</strong> approved <Time at={at} />
          {comment && `: ${comment}`}
        </p>
      ))}
      {gate.refusal && (
        <p className="muted">
          <Sentence text={gate.refusal} />
        </p>
      )}
      <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>What this releases</summary>
        {open && <Released path={pathname} />}
      </details>
      {verdict && (
        <Confirm
          title={`${verdict === "approve" ? "Approve" : "Reject"} ${revision}?`}
          verb={verdict === "approve" ? "Approve" : "Reject"}
          danger={verdict === "reject"}
          note="Comment"
          action={decide}
          onClose={() => setVerdict(undefined)}
        >
          <p>
            {verdict === "reject"
              ? `The run ends at step ${step}. What it has delivered so far stays.`
              : decisions.length + 1 < quorum
                ? `Yours will be approval ${decisions.length + 1} of the ${quorum} that step ${step} needs.`
                : `The run goes on past step ${step} at once.`}
          </p>
        </Confirm>
      )}
    </section>
  );
}

function Released({ path }: { path: string }) {
  return (
    <Loaded resource={useResource<GateView>(path)}>
      {({ release }) => (release ? <Diff {...release} /> : <p className="muted">This gate has no diff.</p>)}
    </Loaded>
  );
}
