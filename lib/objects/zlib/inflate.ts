// Inflates objects with the faster decompressor: ours for small ones, and zlib for large ones and
// where there is no WebAssembly.
import { MalformedError } from "../../core/errors.ts";
import { Inflater } from "../wasm/inflater.ts";
import { HAS_WASM } from "../wasm/instance.ts";
import { Inflation } from "../wasm/status.ts";

/** No byte of deflate data stands for more than this many bytes. */
export const MAX_COMPRESSION_RATIO = 1032;

/** Above this size, zlib's speed outweighs the cost of calling it. */
const LARGE_OBJECT = 2 ** 14;

/** Loading zlib takes as long as inflating this many bytes without it. */
const BYTES_TO_REPAY_ZLIB = 2 ** 22;

/** The most bytes of output, and of input, that are put in the memory of our decompressor. */
const MAX_OWN_SIZE = 2 ** 20;

let inflater: Inflater | undefined;
/** The bytes of large objects so far. Once they would have repaid it, zlib is loaded. */
let largeBytesSeen = 0;

/**
 * Inflates a stream that must fill `output` exactly. Returns where it ends in `input`, or -1 if it
 * goes on past `end`. zlib leaves a copy of its output to the garbage collector, which adds up to
 * tens of megabytes on each thread, so `sparesMemory` keeps it for what ours cannot hold.
 */
export function inflateWhole(
  input: Uint8Array,
  start: number,
  end: number,
  output: Uint8Array,
  sparesMemory = false,
): number {
  if (!HAS_WASM) return inflateWithZlib(input, start, end, output);
  if (output.length > (sparesMemory ? MAX_OWN_SIZE : LARGE_OBJECT)) {
    largeBytesSeen += output.length > MAX_OWN_SIZE ? Infinity : output.length;
    if (largeBytesSeen > BYTES_TO_REPAY_ZLIB) return inflateWithZlib(input, start, end, output);
  }
  inflater ??= new Inflater();
  const status = inflater.inflate(input, start, Math.min(end, start + MAX_OWN_SIZE), output);
  if (status === Inflation.InputExhausted) {
    return end - start > MAX_OWN_SIZE ? inflateWithZlib(input, start, end, output) : -1;
  }
  if (status !== Inflation.Ended || inflater.written !== output.length) throw wrongSize(output);
  return inflater.inputEnd;
}

/**
 * Fills a small `output` from the start of a stream, without comparing its checksum if it is longer.
 * Returns how many bytes it wrote, or -1 if the input ran out first.
 */
export function inflateStart(input: Uint8Array, output: Uint8Array): number {
  if (!HAS_WASM) return inflateStartWithZlib(input, output);
  inflater ??= new Inflater();
  const status = inflater.inflate(input, 0, input.length, output);
  return status === Inflation.InputExhausted ? -1 : inflater.written;
}

/** Does the job of {@linkcode inflateWhole} with `node:zlib`. */
function inflateWithZlib(
  input: Uint8Array,
  start: number,
  end: number,
  output: Uint8Array,
): number {
  const zlib = process.getBuiltinModule("node:zlib");
  const compressed = input.subarray(start, end);
  const room = output.length + 64;
  let result: { buffer: Uint8Array; engine: { bytesWritten: number } };
  try {
    const options = { chunkSize: room, maxOutputLength: room, info: true };
    result = zlib.inflateSync(compressed, options) as unknown as typeof result;
  } catch (error) {
    const { code } = error as Error & { code?: string };
    if (code === "Z_BUF_ERROR") return -1;
    if (code === "ERR_BUFFER_TOO_LARGE") throw wrongSize(output);
    throw invalidData(error);
  }
  if (result.buffer.length !== output.length) throw wrongSize(output);
  output.set(result.buffer);
  return start + result.engine.bytesWritten;
}

/** Does the job of {@linkcode inflateStart} with `node:zlib`, which inflates all of the input. */
function inflateStartWithZlib(input: Uint8Array, output: Uint8Array): number {
  const zlib = process.getBuiltinModule("node:zlib");
  let start: Uint8Array;
  try {
    start = zlib.inflateSync(input, { finishFlush: zlib.constants.Z_SYNC_FLUSH });
  } catch (error) {
    throw invalidData(error);
  }
  output.set(start.subarray(0, output.length));
  if (start.length >= output.length) return output.length;
  const hasEnded = inflateWithZlib(input, 0, input.length, start) >= 0;
  return hasEnded ? start.length : -1;
}

function invalidData(error: unknown): MalformedError {
  return new MalformedError(`the compressed data is invalid (${(error as Error).message})`);
}

function wrongSize(output: Uint8Array): MalformedError {
  return new MalformedError(`the data does not inflate to the stated ${output.length} bytes`);
}
