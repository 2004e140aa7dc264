import { type Command, Option } from "commander";
import type { AdoptOptions } from "../adopt/options.ts";
import { commaList, milliseconds } from "../options.ts";
import { outputOption } from "../output.ts";
import type { Terminal } from "../terminal.ts";

export function addAdoptCommand(program: Command, terminal: Terminal): void {
  program
    .command("adopt [subjects...]")
    .description("make Applications of what is running: objects, Helm releases, or a KubeVela hub's Applications")
    .addOption(
      new Option("-t, --type <type>", "what the subjects are")
        .choices(["native", "helm", "kubevela"])
        .default("native"),
    )
    .addOption(
      new Option("-m, --mode <mode>", "watch the objects (the default), or own them").choices([
        "read-only",
        "take-over",
      ]),
    )
    .option("-n, --namespace <namespace>", "where the subjects are, and where the Application goes", "default")
    .option("--all", "every workload, release or Application in the namespace")
    .option("-A, --all-namespaces", "kubevela: every Application of the hub")
    .option("--app-name <name>", "the Application's name, if not the subject's")
    .option("--adopt-template <file>", "a CUE file whose #Adopt makes the Application")
    .option("--resource-topology-rule <file>", "a CUE file whose rules say what --all adopts with a workload")
    .addOption(
      new Option("-d, --driver <driver>", "where Helm keeps releases")
        .choices(["secret", "configmap"])
        .default("secret"),
    )
    .option("--hub-definitions", "kubevela: take the hub's built-in components and traits even if unmodified")
    .option("--skip-step <names>", "kubevela: further steps that the first run is not to repeat", commaList)
    .option("--apply", "submit the Application, and wait until it runs")
    .option("--recycle", "then remove the records of Helm or KubeVela; no object is deleted")
    .option("--drop-unknown-fields", "kubevela: drop fields that a kind's schema lacks, as KubeVela did")
    .option("--force", "go on although pods would restart, or objects be created or left behind")
    .option("-y, --yes", "do not ask")
    .option("--kubeconfig <file>", "your kubeconfig, if not $KUBECONFIG or ~/.kube/config")
    .option("--context <context>", "its context, if not the current one")
    .option("--cluster <name>", "what Skysail calls that context's cluster, if not local")
    .addOption(
      new Option("--timeout <duration>", "how long to wait for each Application")
        .default(300_000, "5m")
        .argParser(milliseconds),
    )
    .addOption(outputOption())
    .addHelpText("after", "\nA native subject is TYPE/NAME, TYPE/NAMESPACE/NAME or TYPE/CLUSTER/NAMESPACE/NAME.")
    .action(async (subjects: string[], options: AdoptOptions) => {
      checkFlags(subjects, options);
      if (options.type === "kubevela")
        return (await import("../adopt/migrate.ts")).migrate(terminal, subjects, options);
      return (await import("../adopt/adopt.ts")).adopt(terminal, subjects, options);
    });
}

function checkFlags(subjects: readonly string[], options: AdoptOptions): void {
  const { type, mode, apply, recycle, appName } = options;
  const all = options.all || options.allNamespaces;
  const rules: [broken: unknown, message: string][] = [
    [subjects.length === 0 && !all, "name what to adopt, or pass --all"],
    [subjects.length > 0 && all && type !== "native", "give names or --all, not both"],
    [
      appName && (all || (type === "helm" && subjects.length > 1)),
      "--app-name names one Application, and this makes several",
    ],
    [
      options.resourceTopologyRule && !(all && type === "native"),
      "--resource-topology-rule is for native objects with --all",
    ],
    [recycle && !apply, "--recycle needs --apply"],
    [recycle && type === "native", "--recycle is for --type helm and --type kubevela"],
    [
      recycle && type === "helm" && mode !== "take-over",
      "--recycle needs --mode take-over, or nothing would manage the objects",
    ],
    [
      type === "kubevela" && (appName || options.adoptTemplate || mode === "read-only" || options.cluster),
      "--type kubevela takes Applications over as they are: --app-name, --adopt-template, --mode and --cluster do not apply",
    ],
    [
      type !== "kubevela" &&
        (options.allNamespaces || options.hubDefinitions || options.skipStep || options.dropUnknownFields),
      "--all-namespaces, --drop-unknown-fields, --hub-definitions and --skip-step are for --type kubevela",
    ],
  ];
  const failed = rules.find(([broken]) => broken);
  if (failed) throw new Error(failed[1]);
}
