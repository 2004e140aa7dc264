import type { Command } from "commander";
import type { NamespaceLimit } from "../../shared/delivery/access/limits.ts";
import { connect, skysailPath } from "../client.ts";
import { commaList } from "../options.ts";
import { type OutputOptions, outputOption, print, table } from "../output.ts";
import type { Terminal } from "../terminal.ts";

export function addNamespaceCommands(program: Command, terminal: Terminal): void {
  const namespace = program
    .command("namespace")
    .description("limit where a namespace's Applications can read and write");
  namespace
    .command("limit <namespace>")
    .description("set its limit; names may hold *")
    .option("--clusters <names>", "the only clusters that it may use", commaList)
    .option("--target-namespaces <names>", "the only namespaces that it may use in them", commaList)
    .option("--allow-cluster-scoped", "with --target-namespaces, allow cluster-scoped kinds too")
    .action(async (name: string, limit: NamespaceLimit) => {
      if (!limit.clusters && !limit.targetNamespaces) throw new Error("give --clusters, --target-namespaces or both");
      await (await connect(terminal)).send("PUT", skysailPath("namespacelimits", name), limit);
      terminal.err(`Namespace ${name} is limited`);
    });

  namespace
    .command("unlimit <namespace>")
    .description("remove its limit")
    .action(async (name: string) => {
      await (await connect(terminal)).send("DELETE", skysailPath("namespacelimits", name));
      terminal.err(`Namespace ${name} has no limit`);
    });

  namespace
    .command("list")
    .description("list the namespaces that have a limit")
    .addOption(outputOption())
    .action(async (options: OutputOptions) => {
      const limits = await (await connect(terminal)).list<NamespaceLimit & { namespace: string }>(
        skysailPath("namespacelimits"),
      );
      await print(terminal, options, limits, () =>
        table(limits, {
          NAMESPACE: (limit) => limit.namespace,
          CLUSTERS: (limit) => limit.clusters?.join(",") ?? "*",
          TARGETS: (limit) => limit.targetNamespaces?.join(",") ?? "*",
          "CLUSTER-SCOPED": (limit) => (!limit.targetNamespaces || limit.allowClusterScoped ? "yes" : "no"),
        }),
      );
    });
}
