// Recognizes a file's format.
import { SIGNATURE as BITMAP_SIGNATURE } from "../../bitmap/format.ts";
import { type ChunkFormat, defineFormat, TAG_SIZE } from "../../chunk/format.ts";
import { decodeTag } from "../../chunk/header.ts";
import { COMMIT_GRAPH_FORMAT, graphPaths } from "../../commit-graph/format.ts";
import { Expect, type OptionRules, TASK_RULES } from "../../core/arguments.ts";
import { corruption } from "../../core/errors.ts";
import { FileSource } from "../../io/file_source.ts";
import { basename, dirname, resolve } from "../../io/paths.ts";
import { canRead, requireRead } from "../../io/permissions.ts";
import { type ByteSource, readFullySync } from "../../io/source.ts";
import { midxPaths, MULTI_PACK_INDEX_FORMAT } from "../../midx/format.ts";
import { PATH_INDEX_FORMAT } from "../../path-index/format.ts";
import { listObjectDirectories } from "../../repository/alternates.ts";
import { BitmapDecoder } from "./bitmap.ts";
import { chainDecoder } from "./chain.ts";
import { ChunkFileDecoder, undescribedDecoder } from "./chunk_file.ts";
import { GraphDecoder } from "./commit_graph.ts";
import type { Decoder } from "./decoder.ts";
import { MidxDecoder } from "./midx.ts";
import { PathIndexDecoder } from "./path_index.ts";
import type { InspectOptions } from "./types.ts";

interface KnownFormat {
  readonly signature?: string;
  /** The file names that tell the format when the signature does not. */
  readonly names?: RegExp;
  decoderFor(source: ByteSource): Decoder;
}

const BUILT_IN_FORMATS: readonly KnownFormat[] = [
  {
    signature: COMMIT_GRAPH_FORMAT.signature,
    names: /^commit-graph$|\.graph$/,
    decoderFor: (source) => new GraphDecoder(source),
  },
  {
    signature: MULTI_PACK_INDEX_FORMAT.signature,
    names: /^multi-pack-index$|\.midx$/,
    decoderFor: (source) => new MidxDecoder(source),
  },
  {
    signature: PATH_INDEX_FORMAT.signature,
    names: /^path-index$/,
    decoderFor: (source) => new PathIndexDecoder(source),
  },
  {
    signature: BITMAP_SIGNATURE,
    names: /\.bitmap$/,
    decoderFor: (source) => new BitmapDecoder(source),
  },
  {
    names: /^commit-graph-chain/,
    decoderFor: (source) =>
      chainDecoder(source, {
        format: COMMIT_GRAPH_FORMAT.name,
        paths: graphPaths,
        objectDirs: objectDirsAround(source.name),
      }),
  },
  {
    names: /^multi-pack-index-chain/,
    decoderFor: (source) =>
      chainDecoder(source, {
        format: MULTI_PACK_INDEX_FORMAT.name,
        paths: midxPaths,
        objectDirs: [],
      }),
  },
];

/** Opens a file and its decoder. Disposing of the result closes both. */
export function openDecoder(
  path: string,
  { formats }: InspectOptions,
): { decoder: Decoder } & Disposable {
  requireRead(path);
  using opened = new DisposableStack();
  const decoder = decoderFor(opened.use(new FileSource(path)), formats);
  opened.defer(() => decoder[Symbol.dispose]?.());
  const held = opened.move();
  return { decoder, [Symbol.dispose]: () => held.dispose() };
}

/** Chooses a file's decoder by its signature, or else its name, or else the one format given. */
export function decoderFor(source: ByteSource, formats: readonly ChunkFormat[] = []): Decoder {
  const given = formats.map(defineFormat).map((format): KnownFormat => (
    { signature: format.signature, decoderFor: (source) => new ChunkFileDecoder(source, format) }
  ));
  const known = [...given, ...BUILT_IN_FORMATS];
  const front = readFullySync(source, new Uint8Array(Math.min(source.size, TAG_SIZE)), 0);
  const signature = decodeTag(front, 0);
  const format = known.find((format) => format.signature === signature) ??
    known.find(({ names }) => names?.test(basename(source.name))) ??
    (given.length === 1 ? given[0] : undefined);
  const decoder = format?.decoderFor(source) ?? undescribedDecoder(source);
  if (decoder !== undefined) return decoder;
  const found = source.size === 0 ? "the file is empty" : `the file starts with "${signature}"`;
  const reason = `${found}, expected a commit-graph, a multi-pack-index, a chain of either, ` +
    "a bitmap, a path index or another chunk file";
  throw corruption("unknown-format", { file: source.name }, reason);
}

/** Lists the object directory of a chain file and its alternates, whose layers it may build on. */
function objectDirsAround(chainFile: string): string[] {
  const objectDir = resolve(dirname(chainFile), "..", "..");
  return canRead(objectDir) ? listObjectDirectories(objectDir, objectDir, () => {}) : [];
}

/** What each of those options must be. */
export const INSPECT_RULES: OptionRules<InspectOptions> = { ...TASK_RULES, formats: Expect.array };
