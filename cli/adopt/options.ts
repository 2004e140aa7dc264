import type { OutputOptions } from "../output.ts";
import type { KubeconfigOptions } from "./kubeconfig.ts";

export interface AdoptOptions extends OutputOptions, KubeconfigOptions {
  type: "native" | "helm" | "kubevela";
  mode?: "read-only" | "take-over";
  namespace: string;
  all?: boolean;
  allNamespaces?: boolean;
  appName?: string;
  adoptTemplate?: string;
  resourceTopologyRule?: string;
  driver: "secret" | "configmap";
  hubDefinitions?: boolean;
  skipStep?: string[];
  dropUnknownFields?: boolean;
  apply?: boolean;
  recycle?: boolean;
  force?: boolean;
  yes?: boolean;
  timeout: number;
}
