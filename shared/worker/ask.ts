import type { Identity } from "../auth/identity.ts";
import { inquire } from "../delivery/state/inquiry.ts";
import type { CoreServices } from "../delivery/state/services.ts";
import type { Answers, Questions } from "./answers.ts";

/** An inquiry with its topic's types. Only those are imported, so the API does not bundle the worker. */
export const ask: <Topic extends keyof Questions>(
  services: CoreServices,
  by: Identity,
  topic: Topic,
  question: Questions[Topic],
) => Promise<Answers[Topic]> = inquire;
