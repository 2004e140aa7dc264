// @ts-check
// Hosts a bridge (CUE, Helm or Kustomize) in a worker thread. It imports only Node's modules, so that it loads without bundling.
import { checkPrimeSync, createCipheriv, createHash, randomFillSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { parentPort, workerData } from "node:worker_threads";
import { brotliDecompressSync } from "node:zlib";

/**
 * @typedef {{ memory: WebAssembly.Memory, _initialize(): void, handle(size: number): void,
 *   configure(ballastMb: number, softLimitMb: number): void }} Exports
 * @typedef {{ body: string | Uint8Array, seed?: string, time?: number }} Request
 * @typedef {{ reply: string } | { crash: "memory" | "stack" | "other", detail: string }} Outcome
 */

/** @type {{ buildPath: string, memoryLimitMb: number }} */
const { buildPath, memoryLimitMb } = workerData;
const PAGES_PER_MB = 16;
const MEMORY_SECTION = 5;
const ERRNO = { success: 0, badDescriptor: 8, unsupported: 52 };
/** With one thread, collecting garbage beside the work gains nothing, and slows every pointer write meanwhile. */
const GO_ENVIRONMENT = Buffer.from("GODEBUG=gcstoptheworld=2\0");
/** Kubernetes' logging library does not start without one. */
const PROGRAM_NAME = Buffer.from("bridge\0");

/**
 * Rewrites the module's memory section. The maximum is the hard limit. A generous initial size costs nothing until
 * it is touched, and saves many small growths.
 * @param {Buffer} wasm
 */
function withMemoryLimit(wasm) {
  const fixedWidth = (/** @type {number} */ n) => [0, 7, 14, 21].map((shift) => ((n >> shift) & 127) | 128).concat(0);
  for (let offset = 8; offset < wasm.length; ) {
    const start = offset++;
    let size = 0;
    for (let shift = 0, more = true; more; shift += 7) {
      const byte = wasm.readUInt8(offset++);
      size |= (byte & 127) << shift;
      more = byte > 127;
    }
    offset += size;
    if (wasm[start] !== MEMORY_SECTION) continue;
    const [initial, maximum] = [Math.min(128, memoryLimitMb / 2), memoryLimitMb];
    const limits = [1, 1, ...fixedWidth(initial * PAGES_PER_MB), ...fixedWidth(maximum * PAGES_PER_MB)];
    const section = Buffer.from([MEMORY_SECTION, limits.length, ...limits]);
    return Buffer.concat([wasm.subarray(0, start), section, wasm.subarray(offset)]);
  }
  throw new Error(`${buildPath} is damaged; reinstall Skysail`);
}

/**
 * An endless run of bytes that follows from the seed, and is fit for keys while the seed is secret.
 * @param {string} seed
 */
function seededFill(seed) {
  const stream = createCipheriv("aes-256-ctr", createHash("sha256").update(seed).digest(), Buffer.alloc(16));
  return (/** @type {Buffer} */ bytes) => bytes.set(stream.update(bytes.fill(0)));
}

/**
 * Most numbers have a small factor, and Node's test does not look for one first.
 * @param {Buffer} bytes
 */
function isLargePrime(bytes) {
  const number = BigInt(`0x${bytes.toString("hex")}`);
  for (let factor = 3n; factor < 1000n; factor += 2n) if (number % factor === 0n) return false;
  return checkPrimeSync(bytes);
}

/** One instance of the bridge. All it can reach is a clock, random bytes, a test for primes, its request and its reply. */
class Bridge {
  /** @type {Uint8Array} */
  request = Buffer.alloc(0);
  reply = "";
  /** @type {(bytes: Buffer) => unknown} */
  fillRandom = randomFillSync;
  now = Date.now;
  /** The start of what the Go runtime printed, which tells why it stopped. */
  printed = "";

  /** @param {WebAssembly.Module} module */
  constructor(module) {
    const offered = this.systemCalls();
    const wasi = Object.fromEntries(
      WebAssembly.Module.imports(module).map(({ name }) => [name, offered[name] ?? (() => ERRNO.unsupported)]),
    );
    /** @type {Record<string, (at: number, size: number) => unknown>} */
    const host = {
      isPrime: (at, size) => isLargePrime(this.bytes(at, size)),
      readRequest: (at) => this.bytes(at, this.request.length).set(this.request),
      writeReply: (at, size) => {
        this.reply = this.bytes(at, size).toString();
      },
    };
    const { exports } = new WebAssembly.Instance(module, { wasi_snapshot_preview1: wasi, host });
    this.exports = /** @type {Exports} */ (/** @type {unknown} */ (exports));
    this.exports._initialize();
    this.exports.configure(Math.min(16, memoryLimitMb / 16), memoryLimitMb * 0.75);
  }

  /** @param {number} at @param {number} size */
  bytes(at, size) {
    return Buffer.from(this.exports.memory.buffer, at >>> 0, size);
  }

  /** @returns {Record<string, (...args: never[]) => number>} */
  systemCalls() {
    // The arguments and the environment are each a list of one string.
    const sizeOf = (/** @type {Buffer} */ only) => (/** @type {number} */ count, /** @type {number} */ size) => {
      this.bytes(count, 4).writeUInt32LE(1);
      this.bytes(size, 4).writeUInt32LE(only.length);
      return ERRNO.success;
    };
    const copyOf = (/** @type {Buffer} */ only) => (/** @type {number} */ pointers, /** @type {number} */ text) => {
      this.bytes(pointers, 4).writeUInt32LE(text >>> 0);
      this.bytes(text, only.length).set(only);
      return ERRNO.success;
    };
    return {
      args_sizes_get: sizeOf(PROGRAM_NAME),
      args_get: copyOf(PROGRAM_NAME),
      environ_sizes_get: sizeOf(GO_ENVIRONMENT),
      environ_get: copyOf(GO_ENVIRONMENT),
      sched_yield: () => ERRNO.success,
      fd_prestat_get: () => ERRNO.badDescriptor,
      clock_time_get: (/** @type {number} */ clock, _precision, /** @type {number} */ at) => {
        this.bytes(at, 8).writeBigUInt64LE(clock === 0 ? BigInt(this.now()) * 1_000_000n : process.hrtime.bigint());
        return ERRNO.success;
      },
      random_get: (/** @type {number} */ at, /** @type {number} */ size) => {
        this.fillRandom(this.bytes(at, size));
        return ERRNO.success;
      },
      poll_oneoff: (_subscriptions, _events, _count, /** @type {number} */ ready) => {
        this.bytes(ready, 4).fill(0);
        return ERRNO.success;
      },
      fd_write: (_file, /** @type {number} */ vectors, _count, /** @type {number} */ written) => {
        const vector = this.bytes(vectors, 8);
        const text = this.bytes(vector.readUInt32LE(0), vector.readUInt32LE(4));
        if (this.printed.length < 500) this.printed += text.toString();
        this.bytes(written, 4).writeUInt32LE(text.length);
        return ERRNO.success;
      },
      proc_exit: () => {
        throw new Error("it exited");
      },
    };
  }

  /** @param {Request} request @returns {Outcome} */
  handle({ body, seed, time }) {
    try {
      this.request = typeof body === "string" ? Buffer.from(body) : body;
      this.fillRandom = seed === undefined ? randomFillSync : seededFill(seed);
      this.now = time === undefined ? Date.now : () => Math.trunc(time);
      this.exports.handle(this.request.length);
      return { reply: this.reply };
    } catch (error) {
      const detail = this.printed.split("\n")[0] || String(error);
      if (error instanceof RangeError || /stack overflow|stack exceeds/.test(this.printed)) {
        return { crash: "stack", detail };
      }
      return { crash: /out of memory|cannot allocate/.test(this.printed) ? "memory" : "other", detail };
    }
  }

  /** WebAssembly memory never shrinks, so only a new instance gives it back. */
  get hasGrown() {
    return this.exports.memory.buffer.byteLength > (memoryLimitMb / 2) * 2 ** 20;
  }
}

// Go's functions are so large that V8 takes most for hot at once, and spends a second of CPU optimising code that
// only runs at the start. With this budget it optimises what stays hot. The flag holds for the whole process.
setFlagsFromString("--wasm-tiering-budget=500000000");

const compiled = new WebAssembly.Module(
  withMemoryLimit(brotliDecompressSync(readFileSync(buildPath), { chunkSize: 24 * 2 ** 20 })),
);
let bridge = new Bridge(compiled);

parentPort?.on("message", (/** @type {Request} */ request) => {
  const outcome = bridge.handle(request);
  parentPort?.postMessage(outcome);
  if ("crash" in outcome || bridge.hasGrown) bridge = new Bridge(compiled);
});
parentPort?.postMessage("ready");
