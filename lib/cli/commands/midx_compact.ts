import { compactMultiPackIndex } from "../../midx/write/compact.ts";
import { defineCommand } from "../command.ts";
import { LAYER_FLAGS, layerOptions, reportLayer } from "./midx_layer_flags.ts";

export default defineCommand({
  usage: ["[<options>] <from> <to>"],
  description: "Merges the layers from one checksum up to another. With --incremental the result " +
    "takes their place in the chain; without it, the result replaces the whole chain.",
  operands: { required: ["checksum <from>", "checksum <to>"], most: 2 },
  flags: LAYER_FLAGS,
  async run(context, { flags, operands }): Promise<void> {
    const [from, to] = operands;
    const options = layerOptions(context, flags);
    using repo = await context.openRepository();
    reportLayer(context, flags, await compactMultiPackIndex(repo, { ...options, from, to }));
  },
});
