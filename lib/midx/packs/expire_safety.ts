// Proves, before `expire` deletes a pack, that each of its objects has an intact copy elsewhere.
import { toHex } from "../../core/bytes.ts";
import { failure } from "../../core/errors.ts";
import { realPathOf, statOf } from "../../io/files.ts";
import { dirname } from "../../io/paths.ts";
import { readCruftTimes } from "../../objects/pack/cruft.ts";
import { PackEntries, requireSoundIndex } from "../../objects/pack/entries.ts";
import { EntryReader } from "../../objects/pack/entry_reader.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { mayHavePromisorRemote } from "../../repository/maintenance.ts";
import type { MidxChain } from "../chain.ts";
import type { MidxContext } from "../context.ts";
import { hasMarker, objectCountOf } from "../pack_folder.ts";
import { CopyCheck } from "./copy_check.ts";

/** The kinds of pack whose objects Git treats differently. */
type PackKind = "plain" | "promisor" | "cruft";

/** Which packs are to go, and on what terms. */
export interface ExpiryRequest {
  /** Packs from which the index takes no object. */
  readonly unused: readonly Pack[];
  /** The packs that the index will gain. */
  readonly unlisted: readonly Pack[];
  /** Whether each object must keep a copy in a pack of the kind that it is in now. */
  readonly keepsKind?: boolean;
}

/** A pack that stays, and what is known of it. */
interface RemainingPack {
  readonly entries: PackEntries;
  /** The entries that are counted on. */
  readonly copies: CopyCheck;
  /** The reason, if there is one, why a copy in this pack does not justify deleting another. */
  readonly objection: string | undefined;
  readonly kind: PackKind;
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
  /** By unused pack: the older ones that are to keep its objects. Cruft packs never are. */
  readonly older: Map<Pack, Set<Pack>> = new Map();
  readonly #context: MidxContext;
  readonly #index: MidxChain;
  readonly #request: ExpiryRequest;
  readonly #expiring: Set<Pack>;
  #expiringFiles: Set<string | undefined>;
  readonly #opened = new Map<Pack, RemainingPack>();
  /** All packs that stay, once a copy has been sought in them. */
  #byKind: Map<PackKind, Pack[]> | undefined;

  constructor(context: MidxContext, index: MidxChain, request: ExpiryRequest) {
    this.#context = context;
    this.#index = index;
    this.#request = request;
    this.#expiring = new Set(request.unused);
    this.#expiringFiles = new Set(request.unused.flatMap(realFilesOf));
  }

  /**
   * Finds a copy of each object of a pack in a pack that stays, for `requireIntact` to check.
   * Returns a reason to keep the pack all the same, if there is one. Throws if a copy is missing.
   */
  async findCopies(pack: Pack): Promise<string | undefined> {
    if (statOf(pack.pathOf(".idx")) === undefined) {
      return 'without its index, its objects are unknown; "git index-pack" restores that';
    }

    const { task, repo, objectDir } = this.#context;
    const { ids } = pack.index;
    const kind = kindOf(pack);
    const keepsKind = this.#request.keepsKind ||
      (kind === "promisor" && mayHavePromisorRemote(repo, objectDir));
    await requireSoundIndex(pack, task);
    const older = new Set<Pack>();
    this.older.set(pack, older);

    for (let position = 0; position < ids.count; position++) {
      const id = ids.idAt(position);
      const indexed = this.#locate(id, pack);
      const remaining = this.#opened.get(indexed.pack) ?? await this.#open(indexed.pack);
      const { name, index } = indexed.pack;
      const copy = keepsKind && remaining.kind !== kind ? this.#findOfKind(id, kind) : indexed;
      if (copy === undefined) {
        return `it is a ${kind} pack, and "${name}", which has its objects, is not`;
      }
      const cruftTime = copy === indexed ? remaining.cruftTimes?.[index.ids.find(id)] : undefined;
      if (cruftTime !== undefined && cruftTime < pack.mtime) {
        return `its objects are in the cruft pack "${name}", which Git would prune sooner`;
      }
      if (cruftTime === undefined && copy.pack.mtime < pack.mtime) older.add(copy.pack);

      for (const needed of copy === indexed ? [copy] : [indexed, copy]) {
        const holder = this.#opened.get(needed.pack) ?? await this.#open(needed.pack);
        if (holder.objection !== undefined) return holder.objection;
        holder.copies.add(holder.entries.positionAt(needed.offset, id));
      }
      if (task.tick()) await task.pause();
    }
  }

  /** Counts an unused pack among those that stay, from now on. */
  keep(pack: Pack): void {
    this.#expiring.delete(pack);
    this.#expiringFiles = new Set([...this.#expiring].flatMap(realFilesOf));
    this.#byKind = undefined;
  }

  /** Reads every copy that was found, and throws if one is damaged. */
  async requireIntact(): Promise<void> {
    const { task } = this.#context;
    const checks = [...this.#opened.values()].map(({ copies }) => copies);
    const reader = new EntryReader();
    task.begin("Checking the copies that stay", checks.reduce((sum, { count }) => sum + count, 0));
    for (const check of checks) await check.run(reader, task);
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
    const unlistedCopy = findCopy(this.#request.unlisted, id);
    if (unlistedCopy !== undefined) return unlistedCopy;
    throw failure(
      "unsafe-expire",
      `Cannot expire "${expiring.pathOf(".pack")}": it holds ${toHex(id)}, which "${path}" ` +
        "lacks; remove that file and write it again",
    );
  }

  /** Finds a copy of an object in any pack of one kind that stays. */
  #findOfKind(id: Uint8Array, kind: PackKind): Copy | undefined {
    if (this.#byKind === undefined) {
      const { unlisted } = this.#request;
      const listed = [...this.#index.packNames].flatMap((name) =>
        this.#context.packs.get(name) ?? []
      );
      const staying = listed.filter((pack) => !this.#expiring.has(pack) && objectCountOf(pack) > 0);
      this.#byKind = Map.groupBy([...staying, ...unlisted], kindOf);
    }
    return findCopy(this.#byKind.get(kind) ?? [], id);
  }

  async #open(pack: Pack): Promise<RemainingPack> {
    const objection = this.#objectionTo(pack);
    const entries = await PackEntries.open(pack, this.#context.task);
    const remaining = {
      objection,
      entries,
      copies: new CopyCheck(entries),
      kind: kindOf(pack),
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
}

function kindOf(pack: Pack): PackKind {
  if (hasMarker(pack, ".promisor")) return "promisor";
  return hasMarker(pack, ".mtimes") ? "cruft" : "plain";
}

/** Finds an object in the first of some packs that has it. */
function findCopy(packs: readonly Pack[], id: Uint8Array): Copy | undefined {
  for (const pack of packs) {
    const position = pack.index.ids.find(id);
    if (position >= 0) return { pack, offset: pack.index.offsetAt(position) };
  }
}

/** The paths of a pack and its index, with symbolic links resolved. */
function realFilesOf(pack: Pack): (string | undefined)[] {
  return [".pack", ".idx"].map((extension) => realPathOf(pack.pathOf(extension)));
}
