// The deleting of packs from which the index takes no object: first the checks, and then, once the
// caller has made an index without them durable, the deletion.
import { failedWith } from "../../core/errors.ts";
import { statOf, syncDirectory, touchFile } from "../../io/files.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { requireNoGc } from "../../repository/maintenance.ts";
import type { MidxChain } from "../chain.ts";
import type { MidxContext } from "../context.ts";
import { hasMarker, objectCountOf } from "../pack_folder.ts";
import { type ExpiryRequest, RemainingPacks } from "./expire_safety.ts";
import { deleteHiddenPack, hidePack, restoreHiddenPacks } from "./hidden.ts";

/** Tells whether a pack is kept or cruft. Neither is ever expired. */
export function isProtected(pack: Pack): boolean {
  return hasMarker(pack, ".keep") || hasMarker(pack, ".mtimes");
}

/** Some unused packs, of which each object is known to have an intact copy in a pack that stays. */
export class Expiry {
  /** The packs that it is safe to delete. */
  readonly packs: Pack[] = [];
  /** Why each of the other unused packs has to stay. */
  readonly objections: string[] = [];
  readonly #context: MidxContext;
  readonly #remaining: RemainingPacks;
  readonly #identities: Map<Pack, string>;

  /** Checks the copies of the unused packs' objects. Throws if one is missing or damaged. */
  static async confirm(
    context: MidxContext,
    index: MidxChain,
    request: ExpiryRequest,
  ): Promise<Expiry> {
    const { unused } = request;
    const remaining = new RemainingPacks(context, index, request);
    const expiry = new Expiry(context, remaining, unused);
    if (unused.length === 0) return expiry;

    const total = unused.reduce((sum, pack) => sum + objectCountOf(pack), 0);
    context.task.begin("Finding the copies that stay", total);
    const confirmed = new Set<Pack>();
    // The largest come first, since one that has to stay may let the smaller ones go.
    for (const pack of unused.toSorted((a, b) => objectCountOf(b) - objectCountOf(a))) {
      const reason = await remaining.findCopies(pack);
      pack.close();
      if (reason === undefined) {
        confirmed.add(pack);
      } else {
        remaining.keep(pack);
        expiry.objections.push(`Keeping "${pack.pathOf(".pack")}": ${reason}`);
      }
    }
    await remaining.requireIntact();
    expiry.packs.push(...unused.filter((pack) => confirmed.has(pack)));
    context.task.end();
    return expiry;
  }

  private constructor(context: MidxContext, remaining: RemainingPacks, unused: readonly Pack[]) {
    this.#context = context;
    this.#remaining = remaining;
    this.#identities = new Map(unused.map((pack) => [pack, identityOf(pack)]));
  }

  /**
   * Sets the time of each pack that stays to now, if it is older than one that goes. Git prunes an
   * unreachable object by the time of its pack. If that is refused, as for another user's pack, the
   * newer one stays too.
   */
  freshenCopies(): void {
    for (const pack of [...this.packs]) {
      try {
        for (const older of this.#remaining.older.get(pack)!) touchFile(older.pathOf(".pack"));
      } catch (error) {
        if (!failedWith(error, "io")) throw error;
        const reason = "its objects are in an older pack, which Git would prune sooner";
        this.packs.splice(this.packs.indexOf(pack), 1);
        this.objections.push(
          `Keeping "${pack.pathOf(".pack")}": ${reason}. ${(error as Error).message}`,
        );
      }
    }
  }

  /**
   * Hides the packs, looks again, and deletes them or puts them back. `git gc` heeds no lock of
   * ours, but one that starts after the hiding cannot count on these packs. One that started before
   * either still has its `gc.pid`, or has already deleted whatever it deletes.
   */
  deletePacks(): Pack[] {
    const { packs, paths, repo, objectDir } = this.#context;
    packs.forget();
    requireNoGc(repo, objectDir);
    try {
      const hidden = this.packs.filter((pack) => this.#isStillExpiring(pack));
      for (const pack of hidden) hidePack(pack);
      syncDirectory(paths.packDir);
      requireNoGc(repo, objectDir);
      this.#remaining.requirePresent();
      // A fetch that brings the very same pack keeps the old `.pack` file, and adds an index.
      const deleted = hidden
        .filter((pack) => this.#isStillExpiring(pack) && !statOf(pack.pathOf(".idx")));
      for (const pack of deleted) deleteHiddenPack(pack);
      syncDirectory(paths.packDir);
      return deleted;
    } finally {
      restoreHiddenPacks(paths.packDir);
      repo.objects.packs.rescan();
    }
  }

  #isStillExpiring(pack: Pack): boolean {
    return identityOf(pack) === this.#identities.get(pack) && !isProtected(pack);
  }
}

/**
 * Describes a pack's file in text that changes when Git rewrites it, or freshens an object in it.
 */
function identityOf(pack: Pack): string {
  const info = statOf(pack.pathOf(".pack"));
  return `${info?.ino} ${info?.size} ${info?.mtime?.getTime()}`;
}
