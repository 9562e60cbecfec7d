import { encodeText } from "../../core/bytes.ts";
import { type Finding, findingFromError } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import type { ByteSource } from "../../io/source.ts";
import { MULTI_PACK_INDEX_FORMAT } from "../../midx/format.ts";
import { MidxLayer } from "../../midx/layer.ts";
import { preferredPackOf } from "../../midx/pseudo_pack.ts";
import { checkPseudoPack } from "../../midx/verify/bit_order.ts";
import { ChunkFileDecoder } from "./chunk_file.ts";
import type { ContentReport } from "./decoder.ts";
import type { ChunkRow, InspectedChunk } from "./types.ts";

/** Decodes a multi-pack-index file. */
export class MidxDecoder extends ChunkFileDecoder {
  readonly #layer: MidxLayer | undefined;
  #start: number | undefined;

  constructor(source: ByteSource) {
    super(source, MULTI_PACK_INDEX_FORMAT);
    this.#layer = this.tryOpening((source) => new MidxLayer(source));
  }

  override async checkContent(task: Task): Promise<ContentReport> {
    const layer = this.#layer;
    const ofIds = await super.checkContent(task);
    const findings = [...ofIds.findings];
    if (layer === undefined) return { findings };
    const counts = await tallyEntries(layer, findings, task);
    const packs = layer.packNames.map((name, number) => ({ name, objects: counts[number] }));
    let preferredPack: string | undefined;
    try {
      if (findings.length === 0 && layer.count > 0 && layer.file.chunk("RIDX") !== undefined) {
        const misordered = await task.run(checkPseudoPack(layer, this.#objectsBelow()));
        for (const finding of misordered) findings.push(finding);
        preferredPack = layer.packNames[preferredPackOf(layer, this.#objectsBelow())];
      }
    } catch (error) {
      findings.push(findingFromError(error));
    }
    const statistics = { objects: layer.count, packs, preferredPack };
    return { statistics: { kind: "multi-pack-index", ...statistics }, findings };
  }

  override *rows(chunk: InspectedChunk, start: number): Generator<ChunkRow> {
    if (chunk.id !== "PNAM" || this.#layer === undefined) return yield* super.rows(chunk, start);
    let { offset } = chunk;
    for (const [index, name] of this.#layer.packNames.entries()) {
      const size = encodeText(name).length + 1;
      yield { index, offset, size, fields: { name } };
      offset += size;
    }
  }

  protected override interpret(
    id: string,
    index: number,
    stored: ChunkRow["fields"],
  ): ChunkRow["fields"] {
    const layer = this.#layer;
    if (layer === undefined) return stored;
    const { ids, packNames } = layer;
    if (id === "OOFF") {
      const pack = packNames[layer.packAt(index)];
      return { object: ids.hexAt(index), pack, packOffset: layer.offsetAt(index) };
    }
    if (id === "RIDX") {
      const own = Number(stored.position) - this.#objectsBelow();
      return own < layer.count ? { ...stored, object: ids.hexAt(own) } : stored;
    }
    return id === "BTMP" ? { pack: packNames[index], ...stored } : stored;
  }

  /**
   * Counts the objects of the layers below. A layer does not record that, but it is the lowest
   * position in its RIDX.
   */
  #objectsBelow(): number {
    if (this.#start !== undefined) return this.#start;
    const { file, count } = this.#layer!;
    const positions = file.paged("RIDX");
    let least = Infinity;
    for (let bit = 0; bit < count; bit++) least = Math.min(least, positions.uint32(4 * bit));
    this.#start = least;
    return this.#start;
  }
}

/** Counts the objects of each pack, going on past entries that are damaged. */
async function tallyEntries(
  layer: MidxLayer,
  findings: Finding[],
  task: Task,
): Promise<Uint32Array> {
  const counts = new Uint32Array(layer.packNames.length);
  task.begin("Reading objects", layer.count);
  for (let position = 0; position < layer.count; position++) {
    try {
      counts[layer.packAt(position)]++;
      layer.offsetAt(position);
    } catch (error) {
      findings.push(findingFromError(error));
    }
    if (task.tick()) await task.pause();
  }
  return counts;
}
