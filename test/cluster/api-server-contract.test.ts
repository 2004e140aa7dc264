import { realApiServer } from "../support/api-server.ts";
import { clusterContract } from "../support/cluster-contract.ts";

clusterContract(realApiServer);
