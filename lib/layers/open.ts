// Opens the files of an index, while a writer may be replacing them.
import type { ChunkFormat } from "../chunk/format.ts";
import { errorAt, errorFromFinding, type Finding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { FilePool, FileSource } from "../io/file_source.ts";
import { isNotFound, statOf } from "../io/files.ts";
import { basename, dirname, join, resolve } from "../io/paths.ts";
import { requireRead, requireReadInFolder } from "../io/permissions.ts";
import { type ByteSource, memorySource, readFullySync } from "../io/source.ts";
import type { Chain, Layer, Opening } from "./chain.ts";
import { type ChainFile, faultOfIndexFile, type IndexPaths, readChain } from "./chain_file.ts";

/** How often opening starts again while a writer keeps replacing the chain. */
const MAX_ATTEMPTS = 8;

/** An index of one object directory: where its files are, and how they are opened. */
export interface IndexDescription<Part extends Layer> {
  readonly format: ChunkFormat;
  readonly paths: IndexPaths;
  readonly hash: HashAlgorithm | undefined;
  /** The same index of each alternate, where a chain's lower layers may be. */
  readonly alternates?: readonly IndexPaths[];
  /** Opens a file that goes on top of others. */
  open(input: string | ByteSource, below: readonly Part[]): Part;
  /** Says why a layer of a chain does not go on top of others, if it does not. */
  checkBase?(layer: Part, below: readonly Part[]): Finding | undefined;
}

/** The layers that could be opened, oldest first. The caller closes them. */
export interface OpenedIndex<Part> extends Opening {
  readonly layers: readonly Part[];
}

/** A layer of at most this size is read at once, so it needs no open file and cannot vanish. */
const SMALL_LAYER = 2 ** 16;

/** Opens the single file, or else the chain, as Git does. Damage is reported, not thrown. */
export function openIndex<Part extends Layer>(index: IndexDescription<Part>): OpenedIndex<Part> {
  const { paths, hash } = index;
  for (let attempt = 1;; attempt++) {
    const single = openSingle(index);
    if (single.layers.length > 0) return single;

    const chain = readChain(paths.chain, hash);
    // A writer puts the single file in place before it removes the chain.
    if (chain === undefined) return openSingle(index);

    const opened = openChain(index, chain);
    const isFinal = opened.faults.length === 0 || attempt === MAX_ATTEMPTS ||
      readChain(paths.chain, hash)?.checksums.join() === chain.checksums.join();
    if (isFinal) return { ...opened, faults: [...single.faults, ...opened.faults] };
    for (const layer of opened.layers) layer[Symbol.dispose]();
  }
}

/** The paths at which a layer may be, in the order in which they are tried. */
export function pathsOfLayer(
  { paths, alternates = [] }: Pick<IndexDescription<Layer>, "paths" | "alternates">,
  checksum: string,
): string[] {
  return [paths, ...alternates].map(({ layer }) => layer(checksum));
}

/**
 * Opens the index at a path that a caller gave: a chain file, whose layers lie beside it, or else a
 * single file. `describe` is told where those are. A single file that cannot be opened throws; any
 * other damage is reported in `faults`.
 */
export function openIndexAt<Part extends Layer>(
  path: string,
  pathsOf: (objectDir: string) => IndexPaths,
  describe: (paths: IndexPaths) => IndexDescription<Part>,
): OpenedIndex<Part> {
  const file = resolve(path);
  const usual = pathsOf(dirname(file));
  const layer = (checksum: string) => join(dirname(file), basename(usual.layer(checksum)));
  const index = describe({ single: file, chain: file, chainDir: dirname(file), layer });

  requireRead(file);
  const chain = basename(file) === basename(usual.chain) ? readChain(file, index.hash) : undefined;
  if (chain !== undefined) return openChain(index, chain);

  const single = index.open(file, []);
  const fault = index.checkBase?.(single, []);
  return { layers: [single], isChain: false, faults: fault ? [fault] : [], unopened: [] };
}

/** Returns a chain, or `undefined` if it has no layers. If it has a fault, closes it and throws. */
export function requireOpened<Opened extends Chain<Layer>>(chain: Opened): Opened | undefined {
  if (chain.faults.length === 0) return chain.layers.length === 0 ? undefined : chain;
  chain[Symbol.dispose]();
  throw errorFromFinding(chain.faults[0]);
}

/**
 * The finding for a layer that a chain lists on a line, counted from 0, but that does not exist.
 */
export function missingLayer(
  paths: Pick<IndexPaths, "chain" | "layer">,
  line: number,
  checksum: string,
): Finding {
  const location = { file: paths.chain, offset: line * (checksum.length + 1) };
  return errorAt(location, "missing-layer", `the layer "${paths.layer(checksum)}" is missing`);
}

/** Opens the single file. The result has no layer if that is absent or damaged. */
function openSingle<Part extends Layer>(index: IndexDescription<Part>): OpenedIndex<Part> {
  const { single } = index.paths;
  const layers: Part[] = [];
  const faults: Finding[] = [];
  try {
    if (statOf(single) !== undefined) layers.push(index.open(single, []));
  } catch (error) {
    if (!isNotFound(error)) faults.push(faultOfIndexFile(single, error));
  }
  return { layers, isChain: false, faults, unopened: [] };
}

/** Opens the layers that a chain file lists, up to the first one at fault. */
function openChain<Part extends Layer>(
  index: IndexDescription<Part>,
  { checksums, fault: syntaxFault }: ChainFile,
): OpenedIndex<Part> {
  const layers: Part[] = [];
  const pool = new FilePool();
  let fault: Finding | undefined;
  while (fault === undefined && layers.length < checksums.length) {
    fault = addLayer(index, layers, checksums[layers.length], pool);
  }
  const faults = [fault, syntaxFault].filter((it) => it !== undefined);
  return { layers, isChain: true, faults, unopened: checksums.slice(layers.length + 1) };
}

/** Opens a layer and puts it on top of others, or says why it does not go there. */
function addLayer<Part extends Layer>(
  index: IndexDescription<Part>,
  layers: Part[],
  checksum: string,
  pool: FilePool,
): Finding | undefined {
  for (const path of pathsOfLayer(index, checksum)) {
    let layer: Part | undefined;
    try {
      layer = index.open(openLayerSource(path, pool), layers);
      const fault = checkLayerName(layer, checksum) ?? index.checkBase?.(layer, layers);
      if (fault === undefined) layers.push(layer);
      return fault;
    } catch (error) {
      if (!isNotFound(error)) return faultOfIndexFile(path, error);
    } finally {
      if (layer !== layers.at(-1)) layer?.[Symbol.dispose]();
    }
  }
  return missingLayer(index.paths, layers.length, checksum);
}

/** The finding for a layer whose checksum is not the one that its chain lists. */
export function checkLayerName(
  { checksum, file }: { checksum: string; file: { name: string; size: number } },
  listed: string,
): Finding | undefined {
  if (checksum === listed) return undefined;
  const message = `the layer ends in checksum ${checksum}, but the chain lists ${listed}`;
  return errorAt({ file: file.name, offset: file.size - listed.length / 2 }, "layer-name", message);
}

/**
 * Opens a layer's file through a pool, since a chain may have more layers than a process can have
 * files open. The source reopens the file after the pool has closed it, but not after its owner
 * has.
 */
export function openLayerSource(path: string, pool: FilePool): ByteSource {
  requireReadInFolder(path);
  const file = new FileSource(path, { pool });
  const source = file.size <= SMALL_LAYER ? readAndClose(file) : file;
  let isClosed = false;
  return {
    name: path,
    size: file.size,
    readAt(target: Uint8Array, offset: number): number | Promise<number> {
      if (isClosed) throw new TypeError(`Cannot read "${path}": it is closed`);
      return source.readAt(target, offset);
    },
    close(): void {
      isClosed = true;
      file.close();
    },
  };
}

function readAndClose(file: FileSource): ByteSource {
  try {
    return memorySource(readFullySync(file, new Uint8Array(file.size), 0), file.name);
  } finally {
    file.close();
  }
}
