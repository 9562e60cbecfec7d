import { checkOptions, checkPosition, Expect, parseId } from "../core/arguments.ts";
import { isHex } from "../core/bytes.ts";
import type { HashAlgorithm } from "../core/hash.ts";
import { dirname } from "../io/paths.ts";
import { openIndexAt, requireOpened } from "../layers/open.ts";
import { indexNameOf } from "../objects/pack/pack.ts";
import { invertOrder } from "../objects/pack/reverse_index.ts";
import { internalsOf, type Repository } from "../repository/repository.ts";
import { describeMidx, MidxChain, openMidxChain } from "./chain.ts";
import type { MultiPackIndexOptions } from "./context.ts";
import { midxPaths } from "./format.ts";
import { readPseudoPackOrder } from "./pseudo_pack.ts";

/** An object as a multi-pack-index lists it. */
export interface MultiPackIndexEntry {
  /** The object's ID. */
  readonly id: string;
  /** Its index position: its rank by ID within its layer, after the objects of lower layers. */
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
 * of their positions. It reads just the pages that it needs.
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
  /** The object at an index position. */
  at(position: number): MultiPackIndexEntry;
  /** Tells whether a pack, given by its `.idx` or `.pack` name, is listed. */
  covers(pack: string): boolean;
  /** The pseudo-pack position, or bit, of an index position. Needs an index with a bitmap. */
  toPseudoPackPosition(position: number): number;
  /** The index position of a pseudo-pack position. Needs an index with a bitmap. */
  fromPseudoPackPosition(bit: number): number;
  /** Closes its files. */
  close(): void;
}

/**
 * Opens a repository's multi-pack-index. Given the path of such a file or of a
 * `multi-pack-index-chain`, it needs no repository. Throws a `CorruptFileError` if a file of it
 * cannot be opened.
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
  return chain && new IndexHandle(chain);
}

function openChain(source: Repository | string, objectDir: string | undefined): MidxChain {
  if (typeof source === "string") {
    const opened = openIndexAt(source, midxPaths, describeMidx);
    return new MidxChain(opened.layers, opened);
  }
  const repo = internalsOf(source);
  return openMidxChain(midxPaths(repo.resolveAnyObjectDir(objectDir)), repo.hash);
}

class IndexHandle implements MultiPackIndex {
  readonly count: number;
  readonly layers: readonly MultiPackIndexLayer[];
  readonly #stored: MidxChain;
  readonly #hash: HashAlgorithm;
  readonly #packDir: string;
  readonly #orders: { positions: Uint32Array; bits: Uint32Array }[] = [];

  constructor(stored: MidxChain) {
    const { name, hash } = stored.layers[0].file;
    this.#packDir = stored.isChain ? dirname(dirname(name)) : dirname(name);
    this.count = stored.count;
    this.layers = stored.layers.map(({ path, checksum, file, count, packNames }) => (
      { path, checksum, version: file.header.version, count, packs: [...packNames] }
    ));
    this.#stored = stored;
    this.#hash = hash;
  }

  get(id: string): MultiPackIndexEntry | undefined {
    const position = this.#stored.find(parseId(id, this.#hash));
    return position < 0 ? undefined : this.at(position);
  }

  findPrefix(prefix: string): MultiPackIndexEntry[] {
    if (!isHex(prefix)) throw new SyntaxError(`Cannot search for "${prefix}": expected hex digits`);
    const { layers, starts } = this.#stored;
    return layers
      .flatMap(({ ids }, layerNumber) =>
        ids.findPrefix(prefix).map((own) => starts[layerNumber] + own)
      )
      .map((position) => this.at(position))
      .sort((a, b) => a.id < b.id ? -1 : 1);
  }

  at(position: number): MultiPackIndexEntry {
    const stored = this.#stored;
    const id = stored.hexAt(checkPosition(position, this.count));
    return { id, position, pack: stored.packNameAt(position), offset: stored.offsetAt(position) };
  }

  covers(pack: string): boolean {
    return this.#stored.packNames.has(indexNameOf(pack, this.#packDir));
  }

  toPseudoPackPosition(position: number): number {
    return this.#convert(position, "bits");
  }

  fromPseudoPackPosition(bit: number): number {
    return this.#convert(bit, "positions");
  }

  *[Symbol.iterator](): Generator<MultiPackIndexEntry> {
    for (let position = 0; position < this.count; position++) yield this.at(position);
  }

  close(): void {
    this.#stored[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #convert(value: number, into: "positions" | "bits"): number {
    const { layers, starts } = this.#stored;
    const layerNumber = this.#stored.layerNumberOf(checkPosition(value, this.count));
    const start = starts[layerNumber];
    if (this.#orders[layerNumber] === undefined) {
      const positions = readPseudoPackOrder(layers[layerNumber], start);
      this.#orders[layerNumber] = { positions, bits: invertOrder(positions) };
    }
    return start + this.#orders[layerNumber][into][value - start];
  }
}
