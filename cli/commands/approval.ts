import type { Command } from "commander";
import type { GateView } from "../../shared/approvals/gates.ts";
import type { LinkView } from "../../shared/approvals/links.ts";
import { pluralOf } from "../../shared/model/kinds.ts";
import { type Client, connect, skysailPath } from "../client.ts";
import { commaList, namespaceOption, revisionNumber } from "../options.ts";
import { type OutputOptions, outputOption, print, table } from "../output.ts";
import { findRunnable, gatesOf, refOf } from "../runnable.ts";
import type { Terminal } from "../terminal.ts";

interface GateOptions extends OutputOptions {
  namespace: string;
  step?: string;
  revision?: number;
}

export function addApprovalCommands(program: Command, terminal: Terminal): void {
  const approval = program.command("approval").description("see and decide the gates at which runs wait");
  approval
    .command("list")
    .description("list the waiting gates")
    .option("-n, --namespace <namespace>", "in this namespace only")
    .addOption(outputOption())
    .action(async (options: OutputOptions & { namespace?: string }) => {
      const gates = await (await connect(terminal)).list<GateView>(skysailPath("approvals"), {
        namespace: options.namespace,
      });
      await print(terminal, options, gates, () =>
        table(gates, {
          NAMESPACE: (gate) => gate.namespace,
          APPLICATION: (gate) => gate.application,
          STEP: (gate) => gate.step,
          SINCE: (gate) => gate.since,
          URL: (gate) => gate.url,
        }),
      );
    });

  const gateCommand = (verb: string, description: string) =>
    approval
      .command(`${verb} <name>`)
      .description(description)
      .addOption(namespaceOption())
      .option("-s, --step <step>", "the gate, if the run waits at several")
      .addOption(outputOption());

  gateCommand("show", "show a gate, and the changes that it would release").action(
    async (name: string, options: GateOptions) => {
      const { client, path } = await chooseGate(terminal, name, options);
      const gate = await client.get<GateView>(path);
      const { summary, notes = [], diff } = gate.release ?? {};
      await print(terminal, options, gate, () =>
        [describeGate(gate), gate.message, summary && `It releases: ${summary}`, ...notes, diff]
          .filter(Boolean)
          .join("\n"),
      );
    },
  );

  for (const [decision, description] of Object.entries({
    approve: "let a run pass a gate",
    reject: "end a run at a gate",
  })) {
    gateCommand(decision, description)
      .option("-m, --comment <text>", "recorded with the decision")
      .option("-r, --revision <revision>", "refuse unless this is the revision that waits", revisionNumber)
      .action(async (name: string, options: GateOptions & { comment?: string }) => {
        const { client, path } = await chooseGate(terminal, name, options);
        const decided = await client.send<GateView>("POST", path, { decision, comment: options.comment });
        await print(terminal, options, decided, () => describeGate(decided));
      });
  }

  gateCommand("link", "make a personal link that decides a gate without a token")
    .option("--subject <subject>", "for someone else, which takes an admin")
    .option("--groups <names>", "that person's groups", commaList)
    .option("--ttl <duration>", "how long it lasts", "1h")
    .action(async (name: string, options: GateOptions & { subject?: string; groups?: string[]; ttl: string }) => {
      const { client, path } = await chooseGate(terminal, name, options);
      const { subject, groups, ttl } = options;
      const link = await client.send<LinkView & { url: string }>(
        "POST",
        skysailPath(...path.split("/").slice(1), "links"),
        {
          subject,
          groups,
          ttl,
        },
      );
      await print(terminal, options, link, () => link.url);
      terminal.err(`Link ${link.id} is for ${link.subject}, until ${link.expiresAt}`);
    });

  approval
    .command("links <name>")
    .description("list the personal links that still work")
    .addOption(namespaceOption())
    .addOption(outputOption())
    .action(async (name: string, options: OutputOptions & { namespace: string }) => {
      const client = await connect(terminal);
      const links = await client.list<LinkView>(await linksPath(client, options.namespace, name));
      await print(terminal, options, links, () =>
        table(links, {
          ID: (link) => link.id,
          STEP: (link) => link.step,
          APPROVER: (link) => link.subject,
          "ISSUED BY": (link) => link.issuedBy,
          EXPIRES: (link) => link.expiresAt,
        }),
      );
    });

  approval
    .command("revoke-link <name> <id>")
    .description("end a personal link at once")
    .addOption(namespaceOption())
    .action(async (name: string, id: string, { namespace }: { namespace: string }) => {
      const client = await connect(terminal);
      await client.send("DELETE", await linksPath(client, namespace, name, id));
      terminal.err(`Link ${id} is revoked`);
    });
}

async function linksPath(client: Client, namespace: string, name: string, ...rest: string[]): Promise<string> {
  const { kind } = refOf(await findRunnable(client, namespace, name));
  return skysailPath("approvals", pluralOf(kind), namespace, name, "links", ...rest);
}

async function chooseGate(terminal: Terminal, name: string, { namespace, step, revision }: GateOptions) {
  const client = await connect(terminal);
  const open = await gatesOf(client, refOf(await findRunnable(client, namespace, name)));
  const [gate, ...others] = open.filter((candidate) => candidate.step === (step ?? candidate.step));
  if (!gate) throw new Error(`${name} is not waiting at ${step ? `step ${step}` : "a gate"}`);
  if (others.length > 0)
    throw new Error(`${name} waits at ${open.map((each) => each.step).join(" and ")}; choose with --step`);
  if (revision !== undefined && gate.revision !== `${name}-v${revision}`)
    throw new Error(`it is ${gate.revision} that waits now`);
  return { client, path: new URL(gate.url).pathname };
}

function describeGate({ step, revision, state, decisions, quorum }: GateView): string {
  return `Step ${step} of ${revision} is ${state}${state === "waiting" && quorum ? `, with ${decisions.length} of ${quorum} approvals` : ""}`;
}
