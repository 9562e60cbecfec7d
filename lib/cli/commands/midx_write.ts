import { type BitmapTip, parseRefsSnapshot } from "../../bitmap/settings.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import { decodeLines } from "../../core/lines.ts";
import { readNamedFile } from "../../io/files.ts";
import { writeMultiPackIndex } from "../../midx/write/write.ts";
import { defineCommand } from "../command.ts";
import { UsageError } from "../exit.ts";
import { LAYER_FLAGS, layerOptions, reportLayer } from "./midx_layer_flags.ts";

export default defineCommand({
  usage: ["[<options>]"],
  description: "Lists every object of every pack in one file, with the bytes that Git writes. " +
    "An index that is up to date is left as it is. Without --bitmap, an existing bitmap is removed.",
  flags: {
    "preferred-pack": { type: "string", value: "pack", help: "Take duplicates from this pack" },
    "stdin-packs": { type: "boolean", help: "List just the .idx files named on standard input" },
    "refs-snapshot": {
      type: "string",
      value: "file",
      help: "Choose bitmap commits from these IDs, not the refs; + marks a preferred one",
    },
    ...LAYER_FLAGS,
  },
  async run(context, { flags }): Promise<void> {
    const options = layerOptions(context, flags);
    const snapshot = flags["refs-snapshot"];
    if (flags.base !== undefined && options.writeChainFile !== false) {
      throw new UsageError("Cannot use --base without --no-write-chain-file");
    }
    if (flags.base !== undefined && !flags["stdin-packs"]) {
      context.warn("--base has no effect without --stdin-packs");
    }

    using repo = await context.openRepository();
    const packs = flags["stdin-packs"] ? await context.readLines() : undefined;
    const tips = flags.bitmap && snapshot
      ? readSnapshot(context.resolvePath(snapshot), repo.hash)
      : undefined;
    const preferredPack = flags["preferred-pack"];
    const result = await writeMultiPackIndex(repo, { ...options, packs, tips, preferredPack });
    reportLayer(context, flags, result);
  },
});

function readSnapshot(path: string, hash: HashAlgorithm): BitmapTip[] {
  const bytes = readNamedFile(path);
  return parseRefsSnapshot(path, decodeLines(bytes), hash);
}
