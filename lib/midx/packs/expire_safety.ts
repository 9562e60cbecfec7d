// Proves, before `expire` deletes a pack, that each of its objects has an intact copy elsewhere.
import { toHex } from "../../core/bytes.ts";
import { failure } from "../../core/errors.ts";
import { MAX_DELTA_DEPTH } from "../../core/limits.ts";
import { realPathOf, statOf } from "../../io/files.ts";
import { dirname } from "../../io/paths.ts";
import { readCruftTimes } from "../../objects/pack/cruft.ts";
import { PackCursor } from "../../objects/pack/cursor.ts";
import { PackEntries, requireSoundIndex } from "../../objects/pack/entries.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { tooDeep } from "../../objects/pack/unpacker.ts";
import { mayHavePromisorRemote } from "../../repository/maintenance.ts";
import type { MidxChain } from "../chain.ts";
import type { MidxContext } from "../context.ts";
import { hasMarker } from "../pack_folder.ts";

/** A pack that stays, and what is known of it. */
interface RemainingPack {
  readonly entries: PackEntries;
  /**
   * For each entry in pack order: whether it, and the delta bases below it, have been found intact.
   */
  readonly isIntact: Uint8Array;
  /** The reason, if there is one, why a copy in this pack does not justify deleting another. */
  readonly objection: string | undefined;
  readonly isPromisor: boolean;
  /** For a cruft pack, each object's time by position in the index. */
  readonly cruftTimes: Uint32Array | undefined;
}

/** Where an object is stored. */
interface Copy {
  readonly pack: Pack;
  readonly offset: number;
}

/** The packs that are to outlive an `expire`, each opened when a copy is first found in it. */
export class RemainingPacks {
  /** Those that are older than a pack whose objects they are to keep. Cruft packs never are. */
  readonly older: Set<Pack> = new Set();
  readonly #context: MidxContext;
  readonly #index: MidxChain;
  readonly #unlisted: readonly Pack[];
  readonly #expiringFiles: Set<string | undefined>;
  readonly #opened = new Map<Pack, RemainingPack>();
  readonly #cursor = new PackCursor();

  /**
   * `expiring` are packs from which the index takes no object; `unlisted` are those it will gain.
   */
  constructor(
    context: MidxContext,
    index: MidxChain,
    { expiring, unlisted }: { expiring: readonly Pack[]; unlisted: readonly Pack[] },
  ) {
    this.#context = context;
    this.#index = index;
    this.#unlisted = unlisted;
    this.#expiringFiles = new Set(expiring.flatMap(realFilesOf));
  }

  /**
   * Checks that each object of a pack has an intact copy in a pack that stays. Returns a reason to
   * keep the pack all the same, if there is one. Throws if a copy is missing or damaged.
   */
  async confirm(pack: Pack): Promise<string | undefined> {
    if (statOf(pack.pathOf(".idx")) === undefined) {
      return 'without its index, its objects are unknown; "git index-pack" restores that';
    }

    const { task, repo, objectDir } = this.#context;
    const { ids } = pack.index;
    const isPromised = hasMarker(pack, ".promisor") && mayHavePromisorRemote(repo, objectDir);
    await requireSoundIndex(pack, task);

    for (let position = 0; position < ids.count; position++) {
      const id = ids.idAt(position);
      const copy = this.#locate(id, pack);
      const remaining = this.#opened.get(copy.pack) ?? await this.#open(copy.pack);
      if (remaining.objection !== undefined) return remaining.objection;
      if (isPromised && !remaining.isPromisor) {
        return `it is a promisor pack, and "${copy.pack.name}", which has its objects, is not`;
      }
      if (remaining.cruftTimes && remaining.cruftTimes[copy.pack.index.ids.find(id)] < pack.mtime) {
        return `its objects are in the cruft pack "${copy.pack.name}", which Git would prune sooner`;
      }
      if (!remaining.cruftTimes && copy.pack.mtime < pack.mtime) this.older.add(copy.pack);

      const packPosition = remaining.entries.packPositionAt(copy.offset, id);
      if (!remaining.isIntact[packPosition]) await this.#checkDeltaChain(remaining, packPosition);
      if (task.tick()) await task.pause();
    }
  }

  /** Throws unless every pack that was counted on is still there. */
  requirePresent(): void {
    for (const pack of this.#opened.keys()) {
      const size = statOf(pack.pathOf(".pack"))?.size;
      if (size === pack.size && statOf(pack.pathOf(".idx")) !== undefined) continue;
      throw failure(
        "not-found",
        `Cannot expire in "${pack.directory}": another process has just deleted "${pack.name}", ` +
          "which was to keep the objects; nothing was deleted, so try again",
      );
    }
  }

  /** Finds the copy of an expiring pack's object that the new index will point to. */
  #locate(id: Uint8Array, expiring: Pack): Copy {
    const index = this.#index;
    const { path } = index.layers.at(-1)!;
    const position = index.find(id);
    if (position >= 0) {
      const pack = this.#context.packs.require(index.packNameAt(position), path);
      return { pack, offset: index.offsetAt(position) };
    }
    for (const pack of this.#unlisted) {
      const found = pack.index.ids.find(id);
      if (found >= 0) return { pack, offset: pack.index.offsetAt(found) };
    }
    throw failure(
      "unsafe-expire",
      `Cannot expire "${expiring.pathOf(".pack")}": it holds ${toHex(id)}, which "${path}" ` +
        "lacks; remove that file and write it again",
    );
  }

  async #open(pack: Pack): Promise<RemainingPack> {
    const remaining = {
      objection: this.#objectionTo(pack),
      entries: await PackEntries.open(pack, this.#context.task),
      isIntact: new Uint8Array(pack.index.count),
      isPromisor: hasMarker(pack, ".promisor"),
      cruftTimes: readCruftTimes(pack),
    };
    this.#opened.set(pack, remaining);
    return remaining;
  }

  /** Says why a pack cannot be counted on to stay, if it cannot. */
  #objectionTo(pack: Pack): string | undefined {
    if (pack.name.startsWith(".tmp-")) {
      return `its objects are in "${pack.name}", which is a temporary file of a repack`;
    }
    const files = realFilesOf(pack);
    if (files.some((file) => this.#expiringFiles.has(file))) {
      return `"${pack.name}" is a link to a pack that would go`;
    }
    const folder = realPathOf(pack.directory);
    if (files.some((file) => file !== undefined && dirname(file) !== folder)) {
      return `"${pack.name}" is a link to another folder, whose owner may delete it`;
    }
  }

  /** Reads an entry and the delta bases below it, and throws if one is damaged. */
  async #checkDeltaChain({ entries, isIntact }: RemainingPack, top: number): Promise<void> {
    const { task } = this.#context;
    const chain = new Set<number>();
    let packPosition = top;
    while (packPosition >= 0 && !isIntact[packPosition]) {
      if (chain.has(packPosition) || chain.size > MAX_DELTA_DEPTH) {
        throw tooDeep(entries.pack, entries.offsetOf(top));
      }
      chain.add(packPosition);
      for (const _piece of entries.read(packPosition)) {
        if (task.tick(0)) await task.pause();
      }
      packPosition = entries.seek(this.#cursor, packPosition);
    }
    for (const checked of chain) isIntact[checked] = 1;
  }
}

/** The paths of a pack and its index, with symbolic links resolved. */
function realFilesOf(pack: Pack): (string | undefined)[] {
  return [".pack", ".idx"].map((extension) => realPathOf(pack.pathOf(extension)));
}
