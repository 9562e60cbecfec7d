// Opens the files of a commit-graph or a MIDX, while a writer may be replacing them.
import { errorAt, type Finding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { type FilePool, FileSource } from "../io/file_source.ts";
import { isNotFound, statOf } from "../io/files.ts";
import { requireRead } from "../io/permissions.ts";
import { type ByteSource, memorySource, readFullySync } from "../io/source.ts";
import { type Chain, faultOfIndexFile, type IndexPaths, readChain } from "./chain_file.ts";

/** How often opening starts again while a writer keeps replacing the chain. */
const MAX_ATTEMPTS = 8;

/** One open file of an index. */
export interface IndexLayer extends Disposable {
  /** The checksum that the trailer states. */
  readonly checksum: string;
  readonly file: { readonly name: string; readonly size: number };
}

/** Where an index is, and how its files are opened. */
export interface IndexSite<Layer extends IndexLayer> {
  readonly paths: IndexPaths;
  readonly hash: HashAlgorithm;
  /** The other places where the chain's layers may be. */
  readonly lenders?: readonly IndexPaths[];
  /** Opens a file that goes on top of others. */
  open(path: string, below: readonly Layer[]): Layer;
  /** Why a layer of a chain does not go on top of others, if it does not. */
  misfit?(layer: Layer, below: readonly Layer[]): Finding | undefined;
}

/** An index, as far as it can be opened. Where there is none, it has no layers and no faults. */
export interface OpenedIndex<Layer> {
  /** Oldest first. The caller closes them. */
  readonly layers: Layer[];
  readonly isChain: boolean;
  /** Why the single file, or the rest of the chain, could not be opened. */
  readonly faults: Finding[];
  /** The checksums of the layers above the first one at fault. */
  readonly unopened: string[];
}

/** Opens the single file, or else the chain, as Git does. Damage is reported, not thrown. */
export function openIndex<Layer extends IndexLayer>(site: IndexSite<Layer>): OpenedIndex<Layer> {
  const { paths, hash } = site;
  for (let attempt = 1;; attempt++) {
    const single = openSingle(site);
    if (single.layers.length > 0) return single;
    const chain = readChain(paths.chain, hash);
    // A writer puts the single file in place before it removes the chain.
    if (chain === undefined) return openSingle(site);
    const opened = openChain(site, chain);
    const isFinal = opened.faults.length === 0 || attempt === MAX_ATTEMPTS ||
      readChain(paths.chain, hash)?.checksums.join() === chain.checksums.join();
    if (isFinal) return { ...opened, faults: [...single.faults, ...opened.faults] };
    for (const layer of opened.layers) layer[Symbol.dispose]();
  }
}

/** The finding for a layer that a chain lists on a line, counted from 0, but that does not exist. */
export function missingLayer(
  paths: Pick<IndexPaths, "chain" | "layer">,
  line: number,
  checksum: string,
): Finding {
  const place = { file: paths.chain, offset: line * (checksum.length + 1) };
  return errorAt(place, "missing-layer", `the layer "${paths.layer(checksum)}" is missing`);
}

function openSingle<Layer extends IndexLayer>(site: IndexSite<Layer>): OpenedIndex<Layer> {
  const { single } = site.paths;
  const layers: Layer[] = [];
  const faults: Finding[] = [];
  try {
    if (statOf(single) !== undefined) layers.push(site.open(single, []));
  } catch (error) {
    if (!isNotFound(error)) faults.push(faultOfIndexFile(single, error));
  }
  return { layers, isChain: false, faults, unopened: [] };
}

function openChain<Layer extends IndexLayer>(
  site: IndexSite<Layer>,
  { checksums, fault: syntaxFault }: Chain,
): OpenedIndex<Layer> {
  const layers: Layer[] = [];
  let fault: Finding | undefined;
  while (fault === undefined && layers.length < checksums.length) {
    fault = stack(site, layers, checksums[layers.length]);
  }
  const faults = [fault, syntaxFault].filter((it) => it !== undefined);
  return { layers, isChain: true, faults, unopened: checksums.slice(layers.length + 1) };
}

/** Opens a layer and puts it on top of others, or says why it does not go there. */
function stack<Layer extends IndexLayer>(
  site: IndexSite<Layer>,
  layers: Layer[],
  checksum: string,
): Finding | undefined {
  for (const path of [site.paths, ...site.lenders ?? []].map((it) => it.layer(checksum))) {
    let layer: Layer | undefined;
    try {
      layer = site.open(path, layers);
      const fault = misnamed(layer, checksum) ?? site.misfit?.(layer, layers);
      if (fault === undefined) layers.push(layer);
      return fault;
    } catch (error) {
      if (!isNotFound(error)) return faultOfIndexFile(path, error);
    } finally {
      if (layer !== layers.at(-1)) layer?.[Symbol.dispose]();
    }
  }
  return missingLayer(site.paths, layers.length, checksum);
}

/** The finding for a layer whose checksum is not the one that its chain lists. */
export function misnamed(
  { checksum, file }: Pick<IndexLayer, "checksum" | "file">,
  listed: string,
): Finding | undefined {
  if (checksum === listed) return undefined;
  const message = `the layer ends in checksum ${checksum}, but the chain lists ${listed}`;
  return errorAt({ file: file.name, offset: file.size - listed.length / 2 }, "layer-name", message);
}

// Reads the layers of a chain, which may outnumber the files that a process can have open.

/** A layer of at most this size is read at once, so it needs no open file and cannot vanish. */
const SMALL_LAYER = 2 ** 16;

/** Opens a layer. It reopens after its pool has closed it, but not after its owner has. */
export function openLayerSource(path: string, pool: FilePool): ByteSource {
  requireRead(path);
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
