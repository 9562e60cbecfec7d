// Inflates objects with the faster decompressor: ours for small ones, and zlib for large ones.
import { MalformedError } from "../../core/errors.ts";
import { Inflater, INPUT_EXHAUSTED, STREAM_ENDED } from "./inflater.ts";

/** No byte of deflate data stands for more than this many bytes. */
export const MAX_COMPRESSION_RATIO = 1032;

/** Above this size, zlib's speed outweighs the cost of calling it. */
const LARGE_OBJECT = 4096;

/** Loading zlib takes as long as inflating this many bytes without it. */
const BYTES_TO_REPAY_ZLIB = 2 ** 22;

const inflater = new Inflater();
/** The bytes of large objects so far. Once they would have repaid it, zlib is loaded. */
let largeBytesSeen = 0;

/**
 * Inflates a stream that must fill `output` exactly. Returns where it ends in `input`, or -1 if it
 * goes on past `end`. `INPUT_PADDING` readable bytes must follow `end`.
 */
export function inflateWhole(
  input: DataView,
  start: number,
  end: number,
  output: Uint8Array,
): number {
  const isInputHuge = end - start > BYTES_TO_REPAY_ZLIB;
  if (output.length > LARGE_OBJECT || isInputHuge) {
    largeBytesSeen += isInputHuge ? Infinity : output.length;
    if (largeBytesSeen > BYTES_TO_REPAY_ZLIB) return inflateWithZlib(input, start, end, output);
  }
  const status = inflater.inflate(input, start, end, output, output.length);
  if (status === INPUT_EXHAUSTED) return -1;
  if (status !== STREAM_ENDED || inflater.written !== output.length) throw wrongSize(output);
  return inflater.inputEnd;
}

/**
 * Inflates at most `limit` bytes from the start of a stream, without comparing its checksum if it
 * is longer. Returns how many it wrote, or -1 if the input ran out first.
 */
export function inflateStart(
  input: DataView,
  start: number,
  end: number,
  output: Uint8Array,
  limit: number,
): number {
  const status = inflater.inflate(input, start, end, output, limit);
  return status === INPUT_EXHAUSTED ? -1 : inflater.written;
}

/** Does the job of {@linkcode inflateWhole} with `node:zlib`. */
function inflateWithZlib(input: DataView, start: number, end: number, output: Uint8Array): number {
  const zlib = process.getBuiltinModule("node:zlib");
  const compressed = new Uint8Array(input.buffer, input.byteOffset + start, end - start);
  const room = output.length + 64;
  let result: { buffer: Uint8Array; engine: { bytesWritten: number } };
  try {
    const options = { chunkSize: room, maxOutputLength: room, info: true };
    result = zlib.inflateSync(compressed, options) as unknown as typeof result;
  } catch (error) {
    const { code, message } = error as Error & { code?: string };
    if (code === "Z_BUF_ERROR") return -1;
    if (code === "ERR_BUFFER_TOO_LARGE") throw wrongSize(output);
    throw new MalformedError(`the compressed data is invalid (${message})`);
  }
  if (result.buffer.length !== output.length) throw wrongSize(output);
  output.set(result.buffer);
  return start + result.engine.bytesWritten;
}

function wrongSize(output: Uint8Array): MalformedError {
  return new MalformedError(`the data does not inflate to the stated ${output.length} bytes`);
}
