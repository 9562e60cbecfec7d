import { checkOptions, checkPosition, Expect, parseId } from "../core/arguments.ts";
import { isHex } from "../core/bytes.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { dirname } from "../io/paths.ts";
import type { ChainPosition } from "../layers/chain.ts";
import { openIndexAt, requireOpened } from "../layers/open.ts";
import { indexNameOf } from "../objects/pack/pack.ts";
import { invertOrder } from "../objects/pack/reverse_index.ts";
import { internalsOf } from "../repository/call.ts";
import type { Repository } from "../repository/handle.ts";
import { describeMidx, MidxChain, openMidxChain } from "./chain.ts";
import type { MultiPackIndexOptions } from "./context.ts";
import { midxPaths } from "./format.ts";
import { readPseudoPackOrder } from "./pseudo_pack.ts";

/** An object as a multi-pack-index lists it. */
export interface MultiPackIndexEntry {
  /** The object's ID. */
  readonly id: string;
  /** Its position: the number of objects in lower layers, or with lower IDs in its own. */
  readonly position: number;
  /** The `.idx` name of the pack that holds it. */
  readonly pack: string;
  /** Where it starts in that pack. */
  readonly offset: number;
}

/** One file of a multi-pack-index. */
export interface MultiPackIndexLayer {
  /** The file's path. */
  readonly path: string;
  /** Its checksum, by which `compact` and `base` know it. */
  readonly checksum: string;
  /** Its format version, 1 or 2. */
  readonly version: number;
  /** The number of objects that it lists. */
  readonly count: number;
  /** The `.idx` names of its packs. */
  readonly packs: readonly string[];
}

/**
 * An open multi-pack-index: one file, or a chain. Iterating over it gives the objects in the order
 * of their positions. It reads only the pages that it needs.
 */
export interface MultiPackIndex extends Disposable, Iterable<MultiPackIndexEntry> {
  /** The number of objects. */
  readonly count: number;
  /** Its files, oldest first. */
  readonly layers: readonly MultiPackIndexLayer[];
  /** The object with an ID, if it is listed. */
  get(id: string): MultiPackIndexEntry | undefined;
  /** The objects whose IDs start with some hex digits, in ID order. */
  findPrefix(prefix: string): MultiPackIndexEntry[];
  /** The object at a position. */
  at(position: number): MultiPackIndexEntry;
  /** Tells whether a pack, given by its `.idx` or `.pack` name, is listed. */
  covers(pack: string): boolean;
  /**
   * Converts an object's position into its pseudo-pack position, which is its bit in a bitmap. The
   * index must have been written with a bitmap.
   */
  toPseudoPackPosition(position: number): number;
  /** Converts a pseudo-pack position back. The index must have been written with a bitmap. */
  fromPseudoPackPosition(bit: number): number;
  /** Closes its files. */
  close(): void;
}

/**
 * Opens a repository's multi-pack-index. Given the path of such a file or of a
 * `multi-pack-index-chain`, it needs no repository. Throws a `CorruptFileError` if a file of it
 * cannot be opened.
 *
 * An upper layer of a chain that is opened by its own path has only its own objects, numbered from
 * 0. Give the chain's path for those of all layers.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openMultiPackIndex, openRepository, writeMultiPackIndex } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * await writeMultiPackIndex(repo);
 * using index = (await openMultiPackIndex(repo))!;
 * const first = index.at(0);
 * assert.deepEqual(index.get(first.id), first);
 * assert.ok(index.covers(first.pack));
 * ```
 *
 * @param source The repository, or a file's path.
 * @param options Which object directory's index to open.
 * @returns The index, or `undefined` if there is none.
 */
// deno-lint-ignore require-await
export async function openMultiPackIndex(
  source: Repository | string,
  options: Pick<MultiPackIndexOptions, "objectDir"> = {},
): Promise<MultiPackIndex | undefined> {
  checkOptions("open a multi-pack-index", options, { objectDir: Expect.string });
  const chain = requireOpened(openChain(source, options.objectDir));
  return chain && new MidxHandle(chain);
}

function openChain(source: Repository | string, objectDir: string | undefined): MidxChain {
  if (typeof source === "string") {
    const opened = openIndexAt(source, midxPaths, describeMidx);
    return new MidxChain(opened.layers, opened);
  }
  const repo = internalsOf(source);
  return openMidxChain(midxPaths(repo.resolveAnyObjectDir(objectDir)), repo.hash);
}

/** A layer's own position for each of its bits, and the other way round. */
interface PseudoPackOrder {
  readonly positions: Uint32Array;
  readonly bits: Uint32Array;
}

/** The public face of an open chain. It checks its arguments, and deals in hex IDs and names. */
class MidxHandle implements MultiPackIndex {
  readonly count: number;
  readonly layers: readonly MultiPackIndexLayer[];
  readonly #chain: MidxChain;
  readonly #hash: HashAlgorithm;
  readonly #packDir: string;
  /** By layer number, once it has been asked for. */
  readonly #orders: PseudoPackOrder[] = [];

  constructor(chain: MidxChain) {
    const { name, hash } = chain.layers[0].file;
    this.#packDir = chain.isChain ? dirname(dirname(name)) : dirname(name);
    this.count = chain.count;
    this.layers = chain.layers.map(({ path, checksum, file, count, packNames }) => (
      { path, checksum, version: file.header.version, count, packs: [...packNames] }
    ));
    this.#chain = chain;
    this.#hash = hash;
  }

  get(id: string): MultiPackIndexEntry | undefined {
    const position = this.#chain.find(parseId(id, this.#hash));
    return position < 0 ? undefined : this.at(position);
  }

  findPrefix(prefix: string): MultiPackIndexEntry[] {
    if (!isHex(prefix)) throw new SyntaxError(`Cannot search for "${prefix}": expected hex digits`);
    const { layers, starts } = this.#chain;
    return layers
      .flatMap(({ ids }, layerNumber) =>
        ids.findPrefix(prefix).map((position) => starts[layerNumber] + position)
      )
      .map((position) => this.at(position))
      .sort((a, b) => a.id < b.id ? -1 : 1);
  }

  at(position: ChainPosition): MultiPackIndexEntry {
    const chain = this.#chain;
    const id = chain.hexAt(checkPosition(position, this.count));
    return { id, position, pack: chain.packNameAt(position), offset: chain.offsetAt(position) };
  }

  covers(pack: string): boolean {
    return this.#chain.packNames.has(indexNameOf(pack, this.#packDir));
  }

  toPseudoPackPosition(position: ChainPosition): number {
    return this.#convert(position, "bits");
  }

  fromPseudoPackPosition(bit: number): ChainPosition {
    return this.#convert(bit, "positions");
  }

  *[Symbol.iterator](): Generator<MultiPackIndexEntry> {
    for (let position = 0; position < this.count; position++) yield this.at(position);
  }

  close(): void {
    this.#chain[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Converts a bit into a position, or the reverse. Both lie in the same layer's range. */
  #convert(value: number, into: keyof PseudoPackOrder): number {
    const { layers, starts } = this.#chain;
    const layerNumber = this.#chain.layerNumberOf(checkPosition(value, this.count));
    const start = starts[layerNumber];
    if (this.#orders[layerNumber] === undefined) {
      const positions = readPseudoPackOrder(layers[layerNumber], start);
      this.#orders[layerNumber] = { positions, bits: invertOrder(positions) };
    }
    return start + this.#orders[layerNumber][into][value - start];
  }
}
