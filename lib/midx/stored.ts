import { errorFromFinding, type Finding } from "../core/finding.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import type { Task } from "../core/task.ts";
import { FilePool } from "../io/file_source.ts";
import { openLayerSource } from "../io/layer_source.ts";
import { openIndex } from "../io/open_index.ts";
import { checkTrailer } from "../io/trailer.ts";
import { MidxLayer } from "./layer.ts";
import type { MidxPaths } from "./paths.ts";
import { MidxStack } from "./stack.ts";

/** An object directory's index, as far as it can be opened. With no index it has no layers. */
export class StoredIndex extends MidxStack implements Disposable {
  /**
   * @param faults Why the single file, or the rest of the chain, could not be opened.
   * @param unopened The checksums of the layers above the first one at fault.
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

/** Opens the single file, or else the chain. Damage is reported, not thrown. */
export function openStoredIndex(paths: MidxPaths, hash: HashAlgorithm): StoredIndex {
  const pool = new FilePool();
  const open = (path: string) =>
    new MidxLayer(path === paths.single ? path : openLayerSource(path, pool), hash);
  const { layers, isChain, faults, unopened } = openIndex({ paths, hash, open });
  return new StoredIndex(layers, isChain, faults, unopened);
}
