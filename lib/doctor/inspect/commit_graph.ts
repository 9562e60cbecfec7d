import type { LayerFilters } from "../../commit-graph/filters/stored.ts";
import {
  COMMIT_GRAPH_FORMAT,
  FILTER_HEADER_SIZE,
  graphPaths,
  NO_PARENT,
  TOP_BIT,
} from "../../commit-graph/format.ts";
import { GraphLayer } from "../../commit-graph/layer.ts";
import { toHex } from "../../core/bytes.ts";
import { findingFromError } from "../../core/finding.ts";
import type { Task } from "../../core/task.ts";
import { FilePool } from "../../io/file_source.ts";
import { dirname, resolve } from "../../io/paths.ts";
import { canRead } from "../../io/permissions.ts";
import type { ByteSource } from "../../io/source.ts";
import { openLayerSource } from "../../layers/open.ts";
import { unlessDamaged } from "../faults.ts";
import { ChunkFileDecoder } from "./chunk_file.ts";
import type { ContentReport } from "./decoder.ts";
import { graphStatistics } from "./graph_statistics.ts";
import type { ChunkRow, InspectedChunk } from "./types.ts";

/** Decodes a commit-graph file. Parents in lower layers get their IDs if those lie beside it. */
export class GraphDecoder extends ChunkFileDecoder {
  readonly #layer: GraphLayer | undefined;
  readonly #bases: GraphLayer[] = [];

  constructor(source: ByteSource) {
    super(source, COMMIT_GRAPH_FORMAT);
    this.#layer = this.tryOpening((source) => {
      const alone = new GraphLayer(source, this.hash);
      const checksums = alone.baseChecksums();
      if (checksums.length === 0) return alone;
      // Without its bases, any position below the highest possible may be a parent.
      const start = this.#openBases(checksums) ?? NO_PARENT - alone.count;
      return new GraphLayer(source, this.hash, start);
    });
  }

  override async checkContent(task: Task): Promise<ContentReport> {
    const { findings } = await super.checkContent(task);
    if (this.#layer === undefined) return { findings };
    const content = await graphStatistics(this.#layer, task);
    return { ...content, findings: findings.concat(content.findings) };
  }

  override rows(chunk: InspectedChunk, start: number): Iterable<ChunkRow> {
    const layer = this.#layer;
    if (chunk.id !== "BDAT" || layer?.filters === undefined) return super.rows(chunk, start);
    return filterRows(layer, layer.filters, (start) => super.rows(chunk, start));
  }

  [Symbol.dispose](): void {
    for (const base of this.#bases) base[Symbol.dispose]();
  }

  protected override interpret(
    id: string,
    index: number,
    stored: ChunkRow["fields"],
  ): ChunkRow["fields"] {
    const layer = this.#layer;
    if (layer === undefined) return stored;
    if (id === "EDGE") {
      const edge = Number(stored.parent);
      return { parent: this.#nameOf(edge % TOP_BIT), isLast: edge >= TOP_BIT ? "yes" : "no" };
    }

    if (id !== "CDAT" && id !== "GDA2" && id !== "BIDX") return stored;
    const commit = layer.ids.hexAt(index);
    if (id === "BIDX") return { commit, ...stored };
    if (id === "GDA2") {
      const correctedDate = layer.exactCorrectedDateAt(index);
      return { commit, correctedDate, ahead: correctedDate - BigInt(layer.dateAt(index)) };
    }

    const known = {
      commit,
      tree: stored.tree,
      level: layer.levelAt(index),
      date: layer.dateAt(index),
    };
    try {
      const positions: number[] = [];
      layer.readParents(index, positions);
      return { ...known, parents: positions.map((position) => this.#nameOf(position)) };
    } catch (error) {
      return { ...known, parents: [`(${findingFromError(error).code})`] };
    }
  }

  /** Returns the ID of the commit at a position, or `#position` if its layer is not open. */
  #nameOf(position: number): string {
    const layer = [...this.#bases, this.#layer!]
      .find(({ start, count }) => position >= start && position < start + count);
    return layer?.ids.hexAt(position - layer.start) ?? `#${position}`;
  }

  /** Opens the base layers, and returns the number of their commits if all could be opened. */
  #openBases(checksums: readonly string[]): number | undefined {
    const paths = graphPaths(resolve(dirname(this.source.name), "..", ".."));
    const pool = new FilePool();
    let start = 0;
    for (const path of checksums.map(paths.layer)) {
      const base = unlessDamaged(() => {
        if (!canRead(path)) return undefined;
        return new GraphLayer(openLayerSource(path, pool), this.hash, start);
      });
      if (base === undefined) return undefined;
      this.#bases.push(base);
      start += base.count;
    }
    return start;
  }
}

/** Yields the filter settings, then a row for each commit, and plain bytes after a bad offset. */
function* filterRows(
  layer: GraphLayer,
  filters: LayerFilters,
  bytesFrom: (start: number) => Iterable<ChunkRow>,
): Generator<ChunkRow> {
  const { offset, size } = filters.dataChunk;
  yield { index: -1, offset, size: FILTER_HEADER_SIZE, fields: { ...filters.settings } };
  let start = FILTER_HEADER_SIZE;
  for (let index = 0; index < layer.count; index++) {
    const end = filters.startOf(index + 1);
    if (end < start || end > size) break;
    const fields = { commit: layer.ids.hexAt(index), filter: toHex(filters.bytesOf(index)) };
    yield { index, offset: offset + start, size: end - start, fields };
    start = end;
  }
  if (start < size) yield* bytesFrom(start);
}
