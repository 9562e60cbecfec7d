import { graphPaths } from "../../commit-graph/format.ts";
import { checkOptions } from "../../core/arguments.ts";
import { toHex } from "../../core/bytes.ts";
import { hasCode } from "../../core/codes.ts";
import { failure } from "../../core/errors.ts";
import type { Finding } from "../../core/finding.ts";
import { hashLength } from "../../core/hash.ts";
import { Task } from "../../core/task.ts";
import { statOf } from "../../io/files.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";
import { checkTrailer } from "../../io/trailer.ts";
import { entryFiles } from "../../layers/chain_file.ts";
import { midxPaths } from "../../midx/format.ts";
import { pathIndexPath } from "../../path-index/open.ts";
import { beginCall, internalsOf } from "../../repository/call.ts";
import type { Repository } from "../../repository/handle.ts";
import { filesIn } from "../index_files.ts";
import { checkLayers } from "./chain.ts";
import { type Decoder, piecesOf } from "./decoder.ts";
import { INSPECT_RULES, openDecoder } from "./detect.ts";
import type { ChunkRow, InspectedChunk, InspectedFile, InspectOptions } from "./types.ts";

/** An excerpt is the line of 16 bytes that holds a fault, with a line before and after it. */
const EXCERPT_LINE = 16;

/** One chunk of a file that is open. */
export interface ChunkView extends InspectedChunk, Disposable {
  /** Decodes its records, reading as it goes. */
  rows(): Iterable<ChunkRow>;
  /** Reads its bytes, piece by piece. */
  bytes(): Iterable<Uint8Array>;
  /** Closes the file. */
  close(): void;
}

/**
 * Reads all that can be read of index files, however damaged. A single file needs no repository.
 * Throws a `CorruptFileError` only for a file that looks like no chunk file at all.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { inspect, openRepository, writeCommitGraph } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeCommitGraph(repo, { from: "reachable" });
 * const [graph] = await inspect(repo);
 * assert.ok(graph.checksum?.isValid);
 * for (const { id, size } of graph.chunks) console.log(id, size);
 * ```
 *
 * @param target A file's path; or a repository, for the commit-graphs, multi-pack-indexes and
 * bitmaps of its object directory and its alternates, and its path index.
 * @param options Further formats to recognize.
 * @returns A report for each file. That of a chain file is followed by those of its layers.
 */
export async function inspect(
  target: string | Repository,
  options: InspectOptions = {},
): Promise<InspectedFile[]> {
  checkOptions("inspect the files", options, INSPECT_RULES);
  using call = typeof target === "string" ? undefined : await beginCall(target, options);
  const task = call?.task ?? new Task(options);
  const reports = new Map<string, InspectedFile>();
  async function add(path: string): Promise<void> {
    if (reports.has(path)) return;
    using file = openDecoder(path, options);
    const report = await reportOn(file.decoder, task);
    const { statistics } = report;
    reports.set(path, report);
    if (statistics?.kind !== "chain") return;
    for (const { path } of statistics.layers) if (path !== undefined) await add(path);
    const layerFindings = checkLayers(path, statistics, reports);
    reports.set(path, { ...report, findings: report.findings.concat(layerFindings) });
  }

  const paths = typeof target === "string" ? [target] : filesToInspect(target);
  for (const path of paths) await add(path);
  task.end();
  return [...reports.values()];
}

/**
 * Opens one chunk of a file, or one section of a bitmap, even if the file is damaged.
 *
 * @example
 * ```ts
 * import { inspectChunk, openRepository, writeCommitGraph } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeCommitGraph(repo, { from: "reachable" });
 * using chunk = await inspectChunk(`${repo.objectDir}/info/commit-graph`, "CDAT");
 * for (const { fields } of chunk.rows()) console.log(fields.commit, fields.parents);
 * ```
 *
 * @param path The file's path.
 * @param id The chunk's ID.
 * @param options Further formats to recognize.
 * @returns The chunk.
 */
// deno-lint-ignore require-await
export async function inspectChunk(
  path: string,
  id: string,
  options: InspectOptions = {},
): Promise<ChunkView> {
  checkOptions("inspect the chunk", options, INSPECT_RULES);
  const file = openDecoder(path, options);
  const { decoder } = file;
  const chunk = decoder.chunks.find((chunk) => chunk.id === id);
  if (chunk === undefined) {
    file[Symbol.dispose]();
    const known = decoder.chunks.map(({ id }) => id).join(", ") || "none";
    throw failure("unknown-chunk", `Cannot find chunk "${id}" in "${path}": it has ${known}`);
  }
  return {
    ...chunk,
    rows: () => decoder.rows(chunk, 0),
    bytes: () => piecesOf(decoder.source, chunk),
    close: file[Symbol.dispose],
    [Symbol.dispose]: file[Symbol.dispose],
  };
}

/** Reads the whole of a file, and reports what it holds and what is wrong with it. */
export async function reportOn(decoder: Decoder, task: Task): Promise<InspectedFile> {
  const { source, format, hash, header, chunks, faults } = decoder;
  const { statistics, findings: content } = await decoder.checkContent(task);
  const findings = faults.concat(content);
  let checksum: InspectedFile["checksum"];
  if (decoder.hasTrailer) {
    const fault = await checkTrailer(source, hash, task);
    const length = hashLength(hash);
    checksum = { stored: hexAt(source, source.size - length, length), isValid: !fault };
    if (fault !== undefined) findings.push(fault);
  }
  const { name: path, size } = source;
  const excerpt = excerptOf(source, findings);
  return { path, size, format, hash, header, chunks, checksum, statistics, findings, excerpt };
}

/** Lists the single files, chain files and bitmaps of a repository and its alternates, and its path index. */
function filesToInspect(repository: Repository): string[] {
  const repo = internalsOf(repository);
  const pathIndexes = [pathIndexPath(repo)].filter((path) => statOf(path) !== undefined);
  return repo.objects.directories.flatMap((objectDir) => {
    const midx = midxPaths(objectDir);
    const bitmaps = [midx.packDir, midx.chainDir].flatMap((path) => filesIn(path, /\.bitmap$/));
    return [...entryFiles(graphPaths(objectDir)), ...entryFiles(midx), ...bitmaps];
  }).concat(pathIndexes);
}

/**
 * Returns the bytes around the first finding with an offset. A wrong checksum is passed over, since
 * it says nothing of where the damage is.
 */
function excerptOf(source: ByteSource, findings: readonly Finding[]): InspectedFile["excerpt"] {
  const faultAt = findings.find((it) => it.offset !== undefined && !hasCode(it, "checksum"))
    ?.offset;
  if (faultAt === undefined || source.size === 0) return undefined;
  const line = Math.floor(Math.min(faultAt, source.size) / EXCERPT_LINE);
  const start = Math.max(0, line - 1) * EXCERPT_LINE;
  const end = Math.min(source.size, (line + 2) * EXCERPT_LINE);
  return { start, hex: hexAt(source, start, end - start), faultAt };
}

function hexAt(source: ByteSource, offset: number, length: number): string {
  return toHex(readFullySync(source, new Uint8Array(length), offset));
}
