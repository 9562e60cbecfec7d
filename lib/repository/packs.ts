// The public view of a repository's packs.
import { checkOptions, TASK_RULES } from "../core/arguments.ts";
import type { TaskOptions } from "../core/task.ts";
import { join } from "../io/paths.ts";
import { TYPE_NAMES } from "../objects/object.ts";
import { packOrderOf } from "../objects/pack/order.ts";
import { Pack, type PackListing } from "../objects/pack/pack.ts";
import { beginIteration, internalsOf } from "./call.ts";
import type { Repository } from "./handle.ts";

/** An object of a pack. */
export interface PackedObject {
  /** The object's ID. */
  readonly id: string;
  /** Its content, without Git's header. */
  readonly data: Uint8Array;
}

/** A pack. It can be read while its repository is open. */
export interface PackFile {
  /** The path of the `.pack` file. */
  readonly path: string;
  /** The checksum that the pack ends in. */
  readonly checksum: string;
  /** Reads the objects of a type, in the order that they are stored. */
  objects(
    type: "commit" | "tree" | "blob" | "tag",
    options?: TaskOptions,
  ): AsyncIterable<PackedObject>;
}

/**
 * Lists a repository's own packs, newest first, for building an index of a new format. Throws a
 * `CorruptFileError` if a pack's `.idx` is damaged.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { listPacks, openRepository } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const [newest] = await listPacks(repo);
 * for await (const { data } of newest.objects("commit")) {
 *   assert.match(new TextDecoder().decode(data), /^tree /);
 * }
 * ```
 *
 * @param repository The repository.
 * @returns Its packs, without those of its alternates.
 */
// deno-lint-ignore require-await
export async function listPacks(repository: Repository): Promise<PackFile[]> {
  const { objects, objectDir } = internalsOf(repository);
  const ownPacks = objects.packs.all().filter((pack) => pack.directory === join(objectDir, "pack"));
  return ownPacks.map((pack) => ({
    path: pack.pathOf(".pack"),
    checksum: pack.index.packChecksum(),
    objects(type, options = {}): AsyncIterable<PackedObject> {
      checkOptions("read the pack's objects", options, TASK_RULES);
      return readObjects(repository, pack, type, options);
    },
  }));
}

/** Yields a pack's objects of one type, in pack order. */
async function* readObjects(
  repository: Repository,
  listing: PackListing,
  type: string,
  options: TaskOptions,
): AsyncGenerator<PackedObject> {
  if (TYPE_NAMES.indexOf(type) <= 0) {
    throw new RangeError(`Cannot read objects of type "${type}": Git has no such type`);
  }
  using iteration = await beginIteration(repository, options);
  const { repo: { objects }, task } = iteration.value;
  const { unpacker } = objects;
  // The view that listed the pack may have been replaced since, so this call opens it for itself.
  const pack = iteration.value.use(new Pack(listing, objects.hash, objects.packs.pool));
  const { positions, offsets } = await task.run(packOrderOf(pack));
  task.begin("Reading objects", positions.length);
  for (const [packPosition, indexPosition] of positions.entries()) {
    if (task.tick()) await task.pause();
    if (TYPE_NAMES[unpacker.typeAt(pack, offsets[packPosition])] !== type) continue;
    const { data } = unpacker.unpackChecked(pack, indexPosition);
    yield { id: pack.index.ids.hexAt(indexPosition), data: data.slice() };
  }
  task.end();
}
