import { type ReactNode, useState } from "react";
import type { ApplicationDetail } from "../../../functions/console-applications.ts";
import type { OperationRequest } from "../../../shared/delivery/submit/operations.ts";
import { applicationPath, send } from "../../api.ts";
import { Confirm } from "../../parts/confirm.tsx";

export interface TabProps {
  application: ApplicationDetail;
  reload(): Promise<void>;
}

interface Question {
  request: OperationRequest;
  title: string;
  danger?: boolean;
  children: ReactNode;
}

/** A button that asks first, and is absent unless the server offers its operation. */
export function Operation({ application, reload, label, ...question }: TabProps & Question & { label: string }) {
  // A poll must not change what is being confirmed.
  const [asked, setAsked] = useState<Question>();
  async function operate({ operation, ...body }: OperationRequest) {
    await send("POST", applicationPath(application.summary, operation), body);
    await reload();
  }
  return (
    <>
      {application.operations.includes(question.request.operation) && (
        <button type="button" className="quiet" onClick={() => setAsked(question)}>
          {label}
        </button>
      )}
      {asked && (
        <Confirm
          title={asked.title}
          verb={label}
          danger={asked.danger}
          note="Reason"
          action={(reason) => operate({ ...asked.request, reason })}
          onClose={() => setAsked(undefined)}
        >
          {asked.children}
        </Confirm>
      )}
    </>
  );
}

const RUN_OPERATIONS = [
  ["suspend", "Suspend", "No further step is attempted until someone resumes the run."],
  ["resume", "Resume", "The run goes on past every suspended step. A step of type approval still needs its approvers."],
  ["restart", "Restart", "The workflow runs again from its first step, and each gate must be passed again."],
  ["terminate", "Terminate", "The run ends here. What it has delivered so far stays."],
] as const;

export function RunOperations(props: TabProps) {
  return RUN_OPERATIONS.map(([operation, label, effect]) => (
    <Operation
      key={operation}
      {...props}
      label={label}
      request={{ operation }}
      title={`${label} the workflow of ${props.application.summary.name}?`}
      danger={operation === "terminate"}
    >
      <p>{effect}</p>
    </Operation>
  ));
}
