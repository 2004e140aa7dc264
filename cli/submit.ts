import type { SubmissionFindings } from "../functions/api/objects.ts";
import { policiesAmong } from "../shared/charts/package-files.ts";
import { packUpload } from "../shared/charts/upload.ts";
import type { Receipt } from "../shared/delivery/submit/verdict.ts";
import { valueAt } from "../shared/model/json.ts";
import { InvalidInputError, type Problem } from "../shared/model/problem.ts";
import { type Document, locate } from "../shared/render/documents.ts";
import { ApiError, type Client, skysailPath } from "./client.ts";
import { report } from "./output.ts";
import type { Terminal } from "./terminal.ts";

export interface SubmitOptions {
  namespace?: string;
  strict?: boolean;
  dryRun?: boolean;
}

/** Submits objects, all or none, and reports each problem at its line. Throws InvalidInputError. */
export async function submitDocuments(
  terminal: Terminal,
  client: Client,
  documents: readonly Document[],
  options: SubmitOptions,
): Promise<Receipt[]> {
  const located = async (
    findings: readonly SubmissionFindings[],
    severity: keyof SubmissionFindings,
  ): Promise<Problem[]> =>
    (await Promise.all(documents.map((document, index) => locate(document, findings[index]?.[severity] ?? [])))).flat();
  if (documents.length === 0) throw new InvalidInputError("the files hold nothing to submit");
  const readingWarnings = documents.flatMap(({ warnings }) => warnings);
  if (options.strict && readingWarnings.length > 0) throw new InvalidInputError(readingWarnings);
  const files = await filesOf(documents);
  try {
    const { namespace, strict, dryRun } = options;
    const body = { objects: documents.map(({ value }) => value), files, namespace, strict, dryRun };
    const { receipts, findings } = await client.send<{ receipts: Receipt[]; findings: SubmissionFindings[] }>(
      "POST",
      skysailPath("submissions"),
      body,
    );
    report(terminal, "warning", [...readingWarnings, ...(await located(findings, "warnings"))]);
    return receipts;
  } catch (error) {
    const findings = error instanceof ApiError ? valueAt(error.details, ["findings"]) : undefined;
    throw findings
      ? new InvalidInputError(await located(findings as unknown as SubmissionFindings[], "errors"))
      : error;
  }
}

/** The charts, values files and overlays that documents name, for a request. Throws InvalidInputError. */
export function filesOf(documents: readonly Document[], beside = documents): Promise<string | undefined> {
  const policies = policiesAmong(beside.map(({ value }) => value));
  return packUpload(
    documents.map(({ value, origin }) => ({
      origin,
      objects: valueAt(value, ["kind"]) === "Application" ? [value, ...policies] : [],
    })),
  );
}

export function describeReceipt({ kind, namespace, name, action, revision }: Receipt): string {
  return `${kind} ${namespace}/${name} ${action}${revision ? ` (revision ${revision})` : ""}`;
}
