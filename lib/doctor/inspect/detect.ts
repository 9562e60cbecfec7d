// Recognizes a file's format.
import { SIGNATURE as BITMAP_SIGNATURE } from "../../bitmap/format.ts";
import { type ChunkFormat, defineFormat, TAG_SIZE } from "../../chunk/format.ts";
import { decodeTag } from "../../chunk/header.ts";
import { COMMIT_GRAPH_FORMAT, graphPaths } from "../../commit-graph/format.ts";
import { corruption } from "../../core/errors.ts";
import { FileSource } from "../../io/file_source.ts";
import { basename, dirname, resolve } from "../../io/paths.ts";
import { canRead, requireRead } from "../../io/permissions.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";
import { midxPaths, MULTI_PACK_INDEX_FORMAT } from "../../midx/format.ts";
import { listObjectDirectories } from "../../repository/alternates.ts";
import { BitmapDissection } from "./bitmap.ts";
import { dissectChain } from "./chain.ts";
import { ChunkDissection, dissectUndescribed } from "./chunk_file.ts";
import { GraphDissection } from "./commit_graph.ts";
import type { Dissection } from "./decoder.ts";
import { MidxDissection } from "./midx.ts";
import type { InspectOptions } from "./types.ts";

interface KnownFormat {
  readonly signature?: string;
  /** The file names that tell the format when the signature does not. */
  readonly names?: RegExp;
  dissect(source: ByteSource): Dissection;
}

const GIT_FORMATS: readonly KnownFormat[] = [
  {
    signature: COMMIT_GRAPH_FORMAT.signature,
    names: /^commit-graph$|\.graph$/,
    dissect: (source) => new GraphDissection(source),
  },
  {
    signature: MULTI_PACK_INDEX_FORMAT.signature,
    names: /^multi-pack-index$|\.midx$/,
    dissect: (source) => new MidxDissection(source),
  },
  {
    signature: BITMAP_SIGNATURE,
    names: /\.bitmap$/,
    dissect: (source) => new BitmapDissection(source),
  },
  {
    names: /^commit-graph-chain/,
    dissect: (source) =>
      dissectChain(source, {
        format: COMMIT_GRAPH_FORMAT.name,
        paths: graphPaths,
        objectDirs: objectDirsAround(source.name),
      }),
  },
  {
    names: /^multi-pack-index-chain/,
    dissect: (source) =>
      dissectChain(source, {
        format: MULTI_PACK_INDEX_FORMAT.name,
        paths: midxPaths,
        objectDirs: [],
      }),
  },
];

/** Opens a file and takes it apart. */
export function openDissection(
  path: string,
  { formats }: InspectOptions,
): { dissection: Dissection } & Disposable {
  requireRead(path);
  using opened = new DisposableStack();
  const dissection = dissect(opened.use(new FileSource(path)), formats);
  opened.defer(() => dissection[Symbol.dispose]?.());
  const held = opened.move();
  return { dissection, [Symbol.dispose]: () => held.dispose() };
}

/** Takes a file apart by its signature, or else its name, or else as the one format given. */
export function dissect(source: ByteSource, formats: readonly ChunkFormat[] = []): Dissection {
  const given = formats.map(defineFormat).map((format): KnownFormat => (
    { signature: format.signature, dissect: (source) => new ChunkDissection(source, format) }
  ));
  const known = [...given, ...GIT_FORMATS];
  const front = readFullySync(source, new Uint8Array(Math.min(source.size, TAG_SIZE)), 0);
  const signature = decodeTag(front, 0);
  const format = known.find((format) => format.signature === signature) ??
    known.find(({ names }) => names?.test(basename(source.name))) ??
    (given.length === 1 ? given[0] : undefined);
  const dissection = format?.dissect(source) ?? dissectUndescribed(source);
  if (dissection !== undefined) return dissection;
  const found = source.size === 0 ? "the file is empty" : `the file starts with "${signature}"`;
  const reason = `${found}, expected a commit-graph, a multi-pack-index, a chain of either, ` +
    "a bitmap or another chunk file";
  throw corruption("unknown-format", { file: source.name }, reason);
}

/** A commit-graph chain may build on the layers of an alternate. */
function objectDirsAround(chainFile: string): string[] {
  const objectDir = resolve(dirname(chainFile), "..", "..");
  return canRead(objectDir) ? listObjectDirectories(objectDir, objectDir, () => {}) : [];
}
