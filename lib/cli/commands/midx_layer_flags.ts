// What `multi-pack-index write` and `compact` have in common.
import type {
  MultiPackIndexLayerOptions,
  MultiPackIndexWriteResult,
} from "../../midx/write/options.ts";
import { INDEX_FLAGS, JSON_FLAG, THREADS_FLAG } from "../command.ts";
import type { Context } from "../context.ts";
import { UsageError } from "../exit.ts";
import type { FlagValues } from "../flags.ts";

/** The flags of both commands. */
export const LAYER_FLAGS = {
  bitmap: { type: "boolean", help: "Also write a reachability bitmap" },
  incremental: { type: "boolean", help: "Write a layer of a chain, not a single file" },
  "write-chain-file": {
    type: "boolean",
    shown: "--no-x",
    help: "Print the new layer's checksum instead of listing it in the chain",
  },
  base: { type: "string", value: "checksum", help: 'Build on this layer, or on "none"' },
  ...THREADS_FLAG,
  ...JSON_FLAG,
  ...INDEX_FLAGS,
} as const;

/** Turns the flags into the library's options. */
export function layerOptions(
  context: Context,
  flags: FlagValues<typeof LAYER_FLAGS>,
): MultiPackIndexLayerOptions {
  const { bitmap, incremental, base, threads, "write-chain-file": writeChainFile } = flags;
  if (writeChainFile === false && !incremental) {
    throw new UsageError("Cannot use --no-write-chain-file without --incremental");
  }
  const task = context.task(flags.progress);
  const objectDir = flags["object-dir"];
  return { ...task, objectDir, bitmap, incremental, writeChainFile, base, threads };
}

/** Prints the result as JSON, or else the checksum of a layer that the chain does not list. */
export function reportLayer(
  { stdout }: Context,
  flags: FlagValues<typeof LAYER_FLAGS>,
  result: MultiPackIndexWriteResult,
): void {
  if (flags.json) stdout.json(result);
  else if (flags["write-chain-file"] === false && result.written) stdout.line(result.checksum);
}
