import {
  type ChunkDescription,
  type ChunkFormat,
  headerSize,
  recordSize,
} from "../../chunk/format.ts";
import { decodeTag } from "../../chunk/header.ts";
import { checkIdOrder, ID_CHUNKS, openIdTable } from "../../chunk/id_chunks.ts";
import { type Outline, readOutlineSync } from "../../chunk/outline.ts";
import { SourceChunkFile } from "../../chunk/reader.ts";
import { recordDecoder } from "../../chunk/records.ts";
import { guessTable, salvageTable } from "../../chunk/salvage.ts";
import type { Extent } from "../../chunk/table.ts";
import { toHex } from "../../core/bytes.ts";
import { hasCode } from "../../core/codes.ts";
import { errorAt, type Finding, findingFromError } from "../../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../../core/hash.ts";
import type { Task } from "../../core/task.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";
import { byteRows, type ContentReport, type Decoder, fixedRows } from "./decoder.ts";
import type { ChunkRow, InspectedChunk, InspectedFile } from "./types.ts";

/** Decodes a chunk file from its format's description alone. */
export class ChunkFileDecoder implements Decoder {
  readonly format: string;
  readonly hash: HashAlgorithm;
  readonly header: InspectedFile["header"];
  readonly chunks: readonly InspectedChunk[];
  readonly faults: Finding[];
  readonly hasTrailer: boolean;
  readonly #description: ChunkFormat;
  readonly #outline: Outline;

  constructor(readonly source: ByteSource, description: ChunkFormat) {
    this.#outline = readOutlineSync(description, source);
    const { header, extents, faults } = this.#outline;
    const hash = header?.hash ?? "sha1";
    this.hash = hash;
    const table = { start: headerSize(description), chunkCount: header?.chunkCount ?? 0, hash };
    const salvaged = faults.length > 0 ? salvageTable(source, table) : undefined;
    this.#description = description;
    this.format = description.name;
    this.header = header?.fields ?? {};
    this.chunks = (salvaged?.extents ?? extents).map((extent) => this.#describe(extent));
    this.faults = [...faults];
    if (salvaged?.statedEnd !== undefined) {
      // One finding for a file that is cut short replaces those for each offset past its end.
      this.faults = faults.filter((fault) => !hasCode(fault, "offset-past-end", "truncated"));
      this.faults.push(this.#cutShort(salvaged.statedEnd));
    }
    this.hasTrailer = !this.faults.some((it) => hasCode(it, "truncated"));
  }

  async checkContent(task: Task): Promise<ContentReport> {
    const { OIDF, OIDL } = this.#description.chunks;
    const hasIds = isLike(OIDF, ID_CHUNKS.OIDF) && isLike(OIDL, ID_CHUNKS.OIDL);
    if (this.faults.length > 0) return { findings: [] };
    try {
      const file = new SourceChunkFile(this.#description, this.source, this.#outline);
      const damage = await file.findDamagedBlock(task);
      if (damage !== undefined) return { findings: [damage] };
      return { findings: hasIds ? await task.run(checkIdOrder(file, openIdTable(file))) : [] };
    } catch (error) {
      return { findings: [findingFromError(error)] };
    }
  }

  rows(chunk: InspectedChunk, start: number): Iterable<ChunkRow> {
    const description = this.#description.chunks[chunk.id];
    if (description?.record === undefined) return byteRows(this.source, chunk, start);
    const { size: unit, decode } = recordDecoder(description, this.hash);
    return fixedRows(this.source, chunk, { start, unit }, (record, index) => {
      const stored = decode(record);
      try {
        return this.interpret(chunk.id, index, stored);
      } catch (error) {
        return { ...stored, damage: findingFromError(error).message };
      }
    });
  }

  /** Says what a record means, for a format that knows more than its description does. */
  protected interpret(_id: string, _index: number, stored: ChunkRow["fields"]): ChunkRow["fields"] {
    return stored;
  }

  /** Opens the file with its format's own reader, unless it is too damaged for that. */
  protected tryOpening<T>(open: (source: ByteSource) => T): T | undefined {
    const { name, size } = this.source;
    if (this.faults.length > 0) return undefined;
    try {
      return open({ name, size, readAt: (target, offset) => this.source.readAt(target, offset) });
    } catch (error) {
      this.faults.push(findingFromError(error));
    }
  }

  #describe(extent: Extent): InspectedChunk {
    const { id, offset, size } = extent;
    const description = this.#description.chunks[id];
    const records = description?.record && Math.floor(size / recordSize(description, this.hash));
    return { id, meaning: description?.meaning, offset, size, records };
  }

  /** Makes the finding for a file that ends before its table says. */
  #cutShort(statedEnd: number): Finding {
    const { name: file, size: offset } = this.source;
    const needed = statedEnd + hashLength(this.hash);
    const last = this.chunks.findLast((chunk) => chunk.offset <= offset);
    const message = `the file ends here, but its table needs ${needed} bytes`;
    const chunk = offset < statedEnd ? last?.id : undefined;
    return errorAt({ file, chunk, offset }, "truncated", message);
  }
}

/** Decodes a file of a format that has no description, if it looks like a chunk file. */
export function undescribedDecoder(source: ByteSource): Decoder | undefined {
  const table = guessTable(source);
  if (table === undefined) return undefined;
  const front = readFullySync(source, new Uint8Array(table.start), 0);
  return {
    source,
    format: "unknown",
    hash: table.hash,
    header: { signature: decodeTag(front, 0), rest: toHex(front, 4) },
    chunks: salvageTable(source, table).extents,
    faults: [],
    hasTrailer: true,
    checkContent: () => Promise.resolve({ findings: [] }),
    rows: (chunk, start) => byteRows(source, chunk, start),
  };
}

/** Tells whether two chunk descriptions have the same shape, whatever their fields are called. */
function isLike(chunk: ChunkDescription | undefined, model: ChunkDescription): boolean {
  const shapeOf = ({ required, count, record = {} }: ChunkDescription) =>
    [required, count, ...Object.values(record)].join();
  return chunk !== undefined && shapeOf(chunk) === shapeOf(model);
}
