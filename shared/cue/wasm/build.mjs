// @ts-check
// Rebuilds the CUE bridge, which needs Go. With --check, needs no Go and fails if the committed build is stale.
import { fileURLToPath } from "node:url";
import { buildOrCheck } from "../../wasm/build-bridge.mjs";

buildOrCheck({ name: "CUE", folder: fileURLToPath(new URL(".", import.meta.url)) });
