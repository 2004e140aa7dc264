import { subscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import {
  type BatchGetItemCommandInput,
  DynamoDBClient,
  type DynamoDBClientConfig,
  type PutItemCommandInput,
  type PutItemCommandOutput,
} from "@aws-sdk/client-dynamodb";
import type { Cue } from "../../shared/cue/cue.ts";
import { BridgeThread } from "../../shared/wasm/thread.ts";
import type { Usage } from "./usage.ts";

/** A client that counts its requests, and the capacity that the table says they consumed. */
export function meteredTable(config: DynamoDBClientConfig, usage: Usage): DynamoDBClient {
  const client = new DynamoDBClient({ cacheMiddleware: true, ...config });
  client.middlewareStack.add(
    (next, { commandName = "" }) =>
      async (args) => {
        const isWrite = !/^(GetItem|Query|Scan|BatchGetItem)/.test(commandName);
        const input = { ...args.input, ReturnConsumedCapacity: "TOTAL", ...(isWrite && { ReturnValues: "ALL_OLD" }) };
        const { Item: item } = input as PutItemCommandInput;
        usage[isWrite ? "tableWrites" : "tableReads"]++;
        const result = await next({ ...args, input: input as PutItemCommandInput }).catch((error) => {
          // A refused write is billed as well.
          if (isWrite) usage.writeUnits += Math.ceil((item?.body?.B?.length ?? 1) / 1024);
          throw error;
        });
        const { ConsumedCapacity, Attributes: old } = result.output as PutItemCommandOutput;
        // DynamoDB bills a query that finds nothing, which the emulator does not.
        const least = isWrite || "ConsistentRead" in input ? 1 : 0.5;
        const batch = Object.values((input as BatchGetItemCommandInput).RequestItems ?? {})[0]?.Keys?.length ?? 0;
        const consumed = [ConsumedCapacity].flat()[0]?.CapacityUnits ?? 0;
        usage[isWrite ? "writeUnits" : "readUnits"] += Math.max(consumed, least, batch);
        // Nor does it count the index, where a changed key is a delete and a put.
        if (old?.dueAt?.N !== item?.dueAt?.N) usage.writeUnits += (old?.dueAt ? 1 : 0) + (item?.dueAt ? 1 : 0);
        return result;
      },
    { step: "initialize" },
  );
  return client;
}

/** Counts on the wire, so that discovery and retries count too. */
export function meterClusters(usage: Usage): void {
  subscribe("http.client.request.start", (event) => {
    const { request } = event as { request: ClientRequest };
    if (request.getHeader("user-agent") === "skysail")
      usage[request.method === "GET" ? "clusterReads" : "clusterWrites"]++;
  });
}

export function meteredCue(cue: Cue, usage: Usage): Cue {
  const { send } = BridgeThread.prototype;
  BridgeThread.prototype.send = function (...args) {
    usage.cueEvaluations++;
    return send.apply(this, args);
  };
  return new Proxy(cue, {
    get:
      (target, method: keyof Cue) =>
      (...args: unknown[]) => {
        usage.cueCalls++;
        return Reflect.apply(target[method], target, args);
      },
  });
}
