import type { Identity } from "../auth/identity.ts";
import type { WorkerServices } from "../delivery/access/services.ts";

/** Answers a click, to the channel or only to whoever clicked. Returns Slack's status. */
export async function replyInSlack(
  { outbound }: WorkerServices,
  _by: Identity,
  { url, text, inChannel }: { url: string; text: string; inChannel?: boolean },
): Promise<number> {
  // Slack reads these three as markup, even with formatting off.
  const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const body = JSON.stringify({
    text: escaped,
    mrkdwn: false,
    replace_original: false,
    response_type: inChannel ? "in_channel" : "ephemeral",
  });
  return (await outbound.request({ url, method: "POST", headers: { "content-type": "application/json" }, body }))
    .status;
}
