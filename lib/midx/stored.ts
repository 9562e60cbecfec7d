import { CorruptFileError } from "../core/errors.ts";
import { errorAt, errorFromFinding, type Finding, findingFromError } from "../core/finding.ts";
import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import type { Task } from "../core/task.ts";
import { FilePool, FileSource } from "../io/file_source.ts";
import { ifPresent, statOf } from "../io/files.ts";
import { type Chain, readChain } from "../io/index_files.ts";
import { checkTrailer } from "../io/trailer.ts";
import { MidxLayer } from "./layer.ts";
import type { MidxPaths } from "./paths.ts";
import { MidxStack } from "./stack.ts";

/** How often opening starts again while a writer keeps replacing the chain. */
const MAX_ATTEMPTS = 8;

/** An object directory's index, as far as it can be opened. With no index it has no layers. */
export class StoredIndex extends MidxStack implements Disposable {
  /**
   * @param faults Why the single file, or the rest of the chain, could not be opened.
   * @param unopened The files of the layers above the first one at fault.
   */
  constructor(
    layers: readonly MidxLayer[],
    readonly isChain: boolean,
    readonly faults: readonly Finding[] = [],
    readonly unopened: readonly string[] = [],
  ) {
    super(layers);
  }

  /** Hashes every layer, and gives the first whose checksum is wrong. */
  async checksumFault(task: Task): Promise<Finding | undefined> {
    for (const { file } of this.layers) {
      const fault = await checkTrailer(file.source, file.hash, task);
      if (fault !== undefined) return fault;
    }
  }

  /** Throws unless every layer could be opened and has the right checksum. */
  async requireSound(task: Task): Promise<void> {
    const fault = this.faults[0] ?? await this.checksumFault(task);
    if (fault !== undefined) throw errorFromFinding(fault);
  }

  [Symbol.dispose](): void {
    for (const layer of this.layers) layer[Symbol.dispose]();
  }
}

/** Opens the single file if there is one, and else the chain. Damage is reported, not thrown. */
export function openStoredIndex(paths: MidxPaths, hash: HashAlgorithm): StoredIndex {
  for (let attempt = 1;; attempt++) {
    const single = openSingle(paths, hash);
    if (single !== undefined) return single;
    const chain = readChain(paths.chain, hash);
    if (chain === undefined) return openSingle(paths, hash) ?? new StoredIndex([], false);
    const stored = openChain(paths, hash, chain);
    if (stored.faults.length === 0 || attempt === MAX_ATTEMPTS) return stored;
    const isSettled = statOf(paths.single) === undefined &&
      readChain(paths.chain, hash)?.checksums.join() === chain.checksums.join();
    if (isSettled) return stored;
    stored[Symbol.dispose]();
  }
}

/** Words the absence of a listed layer. */
export function missingLayer(path: string): string {
  return `the listed layer "${path}" is missing`;
}

function openSingle(paths: MidxPaths, hash: HashAlgorithm): StoredIndex | undefined {
  const source = ifPresent("read", paths.single, () => new FileSource(paths.single));
  try {
    return source && new StoredIndex([new MidxLayer(source, hash)], false);
  } catch (error) {
    return new StoredIndex([], false, [findingFromError(error)]);
  }
}

function openChain(paths: MidxPaths, hash: HashAlgorithm, chain: Chain): StoredIndex {
  const layers: MidxLayer[] = [], faults = chain.fault ? [chain.fault] : [], pool = new FilePool();
  try {
    for (const checksum of chain.checksums) {
      const path = paths.layer(checksum);
      const source = ifPresent("read", path, () => new FileSource(path, { pool }));
      if (source === undefined) {
        const location = { file: paths.chain, offset: layers.length * (checksum.length + 1) };
        faults.unshift(errorAt(location, "missing-layer", missingLayer(path)));
        break;
      }
      layers.push(openNamedLayer(source, hash, checksum));
    }
  } catch (error) {
    if (!(error instanceof CorruptFileError)) layers.forEach((layer) => layer[Symbol.dispose]());
    faults.unshift(findingFromError(error));
  }
  const unopened = chain.checksums.slice(layers.length + 1).map(paths.layer);
  return new StoredIndex(layers, true, faults, unopened);
}

function openNamedLayer(source: FileSource, hash: HashAlgorithm, checksum: string): MidxLayer {
  const layer = new MidxLayer(source, hash);
  if (layer.checksum === checksum) return layer;
  layer[Symbol.dispose]();
  throw new CorruptFileError(
    "layer-name",
    { file: source.name, offset: source.size - hashLength(hash) },
    `checksum is ${layer.checksum}, expected the one in the file's name`,
  );
}
