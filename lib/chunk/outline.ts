// Reads a file's header and table of contents. The steps are written once, as a generator of read
// requests, so that they serve both synchronous and asynchronous sources.
import { errorAt, type Finding } from "../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { type ByteSource, readFully, readFullySync } from "../io/source.ts";
import { type ChunkFormat, headerSize } from "./format.ts";
import { decodeHeader, type Header } from "./header.ts";
import { checkChunks, decodeTable, type Extent, tableSize } from "./table.ts";

/** All that can be read of a file's header and table, and what is wrong with them. */
export interface Outline {
  /** Absent if the file is shorter than a header. */
  readonly header?: Header;
  readonly extents: readonly Extent[];
  readonly faults: readonly Finding[];
}

/** Yields the ranges to read, is given their bytes, and returns the outline. */
type Steps = Generator<[offset: number, length: number], Outline, Uint8Array>;

/** Reads a file's outline. If `hash` is given, a file of another hash function is at fault. */
export async function readOutline(
  format: ChunkFormat,
  source: ByteSource,
  hash?: HashAlgorithm,
): Promise<Outline> {
  const steps = outlineSteps(format, source, hash);
  let step = steps.next();
  while (!step.done) {
    const [offset, length] = step.value;
    step = steps.next(await readFully(source, new Uint8Array(length), offset));
  }
  return step.value;
}

/** Like {@linkcode readOutline}, for a synchronous source. */
export function readOutlineSync(
  format: ChunkFormat,
  source: ByteSource,
  hash?: HashAlgorithm,
): Outline {
  const steps = outlineSteps(format, source, hash);
  let step = steps.next();
  while (!step.done) {
    const [offset, length] = step.value;
    step = steps.next(readFullySync(source, new Uint8Array(length), offset));
  }
  return step.value;
}

function* outlineSteps(format: ChunkFormat, source: ByteSource, hash?: HashAlgorithm): Steps {
  const { name: file, size } = source;
  const faults: Finding[] = [];
  function truncated(header: Header | undefined, needed: number, part: string): Outline {
    const message = `the file has ${size} bytes, expected at least ${needed} for ${part}`;
    faults.push(errorAt({ file, offset: size }, "truncated", message));
    return { header, extents: [], faults };
  }

  const tableStart = headerSize(format);
  if (size < tableStart) return truncated(undefined, tableStart, `a ${format.name} header`);
  const headerBytes = yield [0, tableStart];
  const header = decodeHeader(format, headerBytes, { file, hash, faults });
  const tableLength = tableSize(header.chunkCount);
  const trailerLength = hashLength(header.hash);
  const needed = tableStart + tableLength + trailerLength;
  if (size < needed) return truncated(header, needed, `a table of ${header.chunkCount} chunks`);

  const headerFaults = faults.length;
  const dataEnd = size - trailerLength;
  const tableBytes = yield [tableStart, tableLength];
  const extents = decodeTable(tableBytes, { file, tableStart, dataEnd, faults });
  // A damaged table would only be reported again as missing and wrongly sized chunks.
  if (faults.length === headerFaults) {
    faults.push(...checkChunks(format, header, { file, extents }));
  }
  return { header, extents, faults };
}
