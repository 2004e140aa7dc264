import { createHash } from "node:crypto";
import { printable } from "../model/printable.ts";
import type { Release } from "../workflow/run.ts";
import type { GateView } from "./gates.ts";

const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
body { max-width: 48rem; margin: 3rem auto; padding: 0 1rem; }
h1 { font-size: 1.4rem; overflow-wrap: anywhere; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .25rem 1.5rem; }
dt { opacity: .7; } dd { margin: 0; overflow-wrap: anywhere; }
label { display: block; margin: 1rem 0; }
input, textarea { display: block; box-sizing: border-box; width: 100%; padding: .5rem; font: inherit; }
button { padding: .5rem 1.5rem; margin-right: .5rem; font: inherit; }
h2 { font-size: 1.1rem; }
pre { overflow-x: auto; padding: .75rem; border: 1px solid #8886; font-size: .85rem; }
ins, del { text-decoration: none; } ins { background: #2a43; } del { background: #d334; }
[role=alert] { border-left: 4px solid #d33; padding: .5rem 1rem; }`;

/** The page runs no script and loads nothing. Its URL is a secret, so it is neither cached nor sent on. */
export const PAGE_HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": `default-src 'none'; style-src 'sha256-${createHash("sha256").update(STYLE).digest("base64")}'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'`,
  "referrer-policy": "no-referrer",
  "x-robots-tag": "noindex",
};

const TOKEN_FIELD =
  '<label>Your Skysail token <input type="password" name="token" required autocomplete="current-password"></label>';
const REVOKE_FORM =
  '<form method="post"><p>If others may have seen this link: <button name="revoke" value="link">Revoke it</button></p></form>';

function escapeHtml(text: string): string {
  return printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export interface PageOptions {
  /** The personal link that the page was opened with. Without one, the form asks for a token. */
  link?: { approver: string; revocable: boolean };
  error?: string;
}

export function gatePage(gate: GateView | undefined, { link, error }: PageOptions = {}): string {
  if (!gate)
    return layout(
      "This approval link is no longer valid",
      "<p>A newer run has replaced this one. <code>skysail approval list</code> shows what is waiting.</p>",
    );
  const parts = [
    facts(gate),
    gate.release ? changes(gate.release) : "",
    gate.state === "waiting" ? form(link?.approver) : "",
    link?.revocable ? REVOKE_FORM : "",
  ];
  return layout(`${gate.application}: ${gate.step}`, parts.join("\n"), error);
}

/** Says nothing of the gate, not even whether there is one. The form is posted, so the token stays out of the URL. */
export function tokenPage(error?: string): string {
  return layout(
    "This page needs a token",
    `<form method="post">${TOKEN_FIELD}<button>Show the gate</button></form>`,
    error,
  );
}

export function revokedPage(): string {
  return layout("This link is revoked", "<p><code>skysail approval link</code> makes another.</p>");
}

function layout(title: string, body: string, error?: string): string {
  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title><style>${STYLE}</style>
<main><h1>${escapeHtml(title)}</h1>
${error ? `<p role="alert">${escapeHtml(error)}</p>` : ""}${body}</main></html>`;
}

function facts(gate: GateView): string {
  const rows: [string, string | undefined][] = [
    [
      "State",
      gate.state === "waiting" && gate.quorum
        ? `waiting, with ${gate.decisions.length} of ${gate.quorum} approvals`
        : gate.state,
    ],
    ...gate.decisions.map(({ verdict, by, at, comment }): [string, string] => [
      "Decision",
      `${verdict === "approve" ? "approved" : "rejected"} by ${by} at ${at}${comment ? `: ${comment}` : ""}`,
    ]),
    ["Message", gate.message],
    ["Approvers", gate.approvers?.join(", ")],
    ["Revision", `${gate.namespace}/${gate.revision}`],
    ["Commit", gate.commit],
    ["Submitted by", gate.submitter],
    ["Also caused by", gate.causedBy.filter((name) => name !== gate.submitter).join(", ") || undefined],
    ["Waiting since", gate.since],
    ["Expires", gate.expiresAt],
  ];
  return `<dl>${rows.map(([term, text]) => (text ? `<dt>${term}</dt><dd>${escapeHtml(text)}</dd>` : "")).join("")}</dl>`;
}

function changes({ summary, diff, notes }: Release): string {
  const tagOf = (line: string) =>
    /^(---|\+\+\+|@@) /.test(line) ? "b" : ({ "+": "ins", "-": "del" }[line.charAt(0)] ?? "span");
  const lines = diff.split("\n").map((line) => `<${tagOf(line)}>${escapeHtml(line)}</${tagOf(line)}>`);
  const remarks = notes.map((note) => `<li>${escapeHtml(note)}</li>`).join("");
  return `<h2>This releases: ${escapeHtml(summary)}</h2>${remarks && `<ul>${remarks}</ul>`}${diff && `<pre tabindex="0">${lines.join("\n")}</pre>`}`;
}

/** The first, disabled button keeps Enter in the token field from approving. */
function form(approver: string | undefined): string {
  const who = approver ? `<p>You decide as <b>${escapeHtml(approver)}</b>.</p>` : TOKEN_FIELD;
  return `<form method="post">${who}
<label>Comment <textarea name="comment" rows="2" maxlength="1000"></textarea></label>
<button type="submit" disabled hidden aria-hidden="true"></button>
<button name="decision" value="approve">Approve</button><button name="decision" value="reject">Reject</button>
</form>`;
}
