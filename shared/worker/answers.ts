import { replyInSlack } from "../approvals/slack-reply.ts";
import type { Identity } from "../auth/identity.ts";
import { answerDownload } from "../delivery/access/downloads.ts";
import type { WorkerServices } from "../delivery/access/services.ts";
import { answerPodLogs } from "../delivery/inspect/pod-logs.ts";
import { answerTree } from "../delivery/inspect/tree.ts";
import { answerDiff } from "../delivery/plan/diff-live.ts";
import type { Inquiry } from "../delivery/state/inquiry.ts";
import { errorMessage } from "../model/problem.ts";
import { checkCluster } from "../operations/check-cluster.ts";
import type { Lease } from "../store/lease.ts";

/** What the API can ask of the worker, by topic. */
const TOPICS = {
  probe: ({ fleet }: WorkerServices, _by: Identity, { cluster }: { cluster: string }) => fleet.probe(cluster),
  ping: async ({ operations }: WorkerServices, _by: Identity, _question: object) => ({ version: operations.version }),
  checkCluster,
  diff: answerDiff,
  download: answerDownload,
  tree: answerTree,
  podLogs: answerPodLogs,
  slackReply: replyInSlack,
};

export type Questions = { [Topic in keyof typeof TOPICS]: Parameters<(typeof TOPICS)[Topic]>[2] };
export type Answers = { [Topic in keyof typeof TOPICS]: Awaited<ReturnType<(typeof TOPICS)[Topic]>> };

export async function answerInquiry(services: WorkerServices, lease: Lease<Inquiry>): Promise<undefined> {
  const { topic, question, by } = lease.record;
  const reply = (content: Inquiry["reply"]) =>
    lease.release((inquiry) => {
      inquiry.reply = content;
    });
  try {
    await reply({ answer: await TOPICS[topic as keyof Questions](services, by, question as never) });
  } catch (error) {
    await reply({ error: errorMessage(error) });
  }
}
