// The pair of chunks by which a file finds a record from an object ID.
import { checkPosition, parseId } from "../core/arguments.ts";
import { compareBytes, fromHex, toHex } from "../core/bytes.ts";
import type { Code } from "../core/codes.ts";
import { corruption } from "../core/errors.ts";
import { errorAt, type Finding } from "../core/finding.ts";
import { hashLength } from "../core/hash.ts";
import { decodeFanout, fanoutOfIds, IdTable } from "../core/id_table.ts";
import { PagedBytes } from "../core/paged_bytes.ts";
import { inRanges, type Steps } from "../core/steps.ts";
import type { Chunk } from "./chunk.ts";
import type { ChunkFile } from "./reader.ts";
import type { DataChunk } from "./write_file.ts";

/** The descriptions of the fanout and ID list chunks. */
export type IdChunks = {
  /** 256 running counts of IDs by first byte. */
  readonly OIDF: {
    readonly meaning: string;
    readonly required: true;
    readonly record: { readonly total: "u32" };
    readonly count: 256;
  };
  /** The IDs in ascending order. */
  readonly OIDL: {
    readonly meaning: string;
    readonly required: true;
    readonly record: { readonly id: "id" };
  };
};

/** Spread these into a format's chunks to give it Git's lookup by object ID. */
export const ID_CHUNKS: IdChunks = {
  OIDF: { meaning: "ID fanout", required: true, record: { total: "u32" }, count: 256 },
  OIDL: { meaning: "object IDs", required: true, record: { id: "id" } },
};

/** The sorted IDs of a file that has {@linkcode ID_CHUNKS}. */
export interface IdLookup {
  /** The number of IDs. */
  readonly count: number;
  /** Gives the position of an ID, if the file has it. */
  positionOf(id: string): number | undefined;
  /** Gives the ID at a position. */
  idAt(position: number): string;
}

/** A file as the ID chunks' readers need it. */
type FileWithIds = Pick<ChunkFile, "name" | "hash" | "chunks">;

/**
 * Makes the two {@linkcode ID_CHUNKS} for `writeChunkFile`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { idChunks } from "@gitchunk/gitchunk/chunk";
 *
 * const chunks = idChunks(["ee".repeat(20), "11".repeat(20)].sort());
 * assert.deepEqual(chunks.map(({ id }) => id), ["OIDF", "OIDL"]);
 * ```
 *
 * @param ids Hex IDs of one length, in ascending order without repeats.
 * @returns The fanout and the list.
 */
export function idChunks(ids: readonly string[]): DataChunk[] {
  const list = fromHex(ids.join(""));
  const idLength = list.length / ids.length;
  for (const [index, id] of ids.entries()) {
    const at = index * idLength;
    const ascends = index === 0 || compareBytes(list, at - idLength, list, at, idLength) < 0;
    if (ascends && id.length === 2 * idLength) continue;
    throw new RangeError(`Cannot list ID "${id}": expected IDs of one length in ascending order`);
  }
  return [{ id: "OIDF", data: fanoutOfIds(list, idLength) }, { id: "OIDL", data: list }];
}

/**
 * Looks IDs up in a file that has {@linkcode ID_CHUNKS}, reading only the pages that it needs. The
 * file's source must be synchronous, as files and memory are.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import * as chunk from "@gitchunk/gitchunk/chunk";
 *
 * const set = chunk.defineFormat({
 *   name: "ID set",
 *   signature: "OIDS",
 *   hash: "sha1",
 *   header: { chunkCount: { size: 4, role: "chunkCount" } },
 *   chunks: chunk.ID_CHUNKS,
 * });
 * const path = await Deno.makeTempFile();
 * const ids = ["11".repeat(20), "ee".repeat(20)];
 * await chunk.writeChunkFile(set, path, { chunks: chunk.idChunks(ids) });
 *
 * using file = await chunk.openChunkFile(set, path);
 * assert.equal(chunk.lookUpIds(file).positionOf(ids[1]), 1);
 * await Deno.remove(path);
 * ```
 *
 * @param file The open file.
 * @returns Its IDs.
 */
export function lookUpIds(file: Pick<ChunkFile, "name" | "hash" | "chunks">): IdLookup {
  const table = openIdTable(file);
  return {
    count: table.count,
    positionOf(id: string): number | undefined {
      const position = table.find(parseId(id, file.hash));
      return position < 0 ? undefined : position;
    },
    idAt: (position) => table.hexAt(checkPosition(position, table.count)),
  };
}

/** Opens a file's IDs, checking that the fanout ascends and ends at their number. */
export function openIdTable(file: FileWithIds): IdTable {
  const fanoutChunk = requireChunk(file, "OIDF");
  const list = requireChunk(file, "OIDL");
  const fanout = decodeFanout(fanoutChunk.bytesSync(), fanoutChunk.locate());
  if (fanout[256] !== list.count) {
    const reason = `the fanout counts ${fanout[256]} IDs, but chunk "OIDL" holds ${list.count}`;
    throw corruption("fanout-count", fanoutChunk.locate(255 * 4), reason);
  }
  const ids = new PagedBytes(list.size, (target, start) => list.readInto(target, start));
  return new IdTable(fanout, ids, hashLength(file.hash));
}

/** Checks that every ID is above the one before, and lies where the fanout says. */
export function* checkIdOrder(file: FileWithIds, table: IdTable): Steps<Finding[]> {
  const { fanout, idLength } = table;
  const list = requireChunk(file, "OIDL");
  const ids = table.ids.bytes;
  const findings: Finding[] = [];
  function report(at: number, code: Code, cause: string): void {
    findings.push(errorAt(list.locate(at), code, `ID ${toHex(ids, at, idLength)} ${cause}`));
  }

  yield* inRanges(table.count, (start, end) => {
    table.ids.load(start * idLength, (end - start) * idLength);
    for (let position = start; position < end; position++) {
      const at = position * idLength;
      if (position > 0 && compareBytes(ids, at - idLength, ids, at, idLength) >= 0) {
        report(at, "id-order", "is not above the one before it");
      } else if (position < fanout[ids[at]] || position >= fanout[ids[at] + 1]) {
        report(at, "fanout-mismatch", "is not where the fanout puts it");
      }
    }
  });
  return findings;
}

function requireChunk(file: FileWithIds, id: string): Chunk {
  const chunk = file.chunks.find((chunk) => chunk.id === id);
  if (chunk !== undefined) return chunk;
  throw new TypeError(`Cannot look up IDs in "${file.name}": it has no chunk "${id}"`);
}
