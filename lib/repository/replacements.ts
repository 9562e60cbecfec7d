// Applies replace refs: `refs/replace/<ID>` makes another object stand in for the one with that ID.
import { fromHex, toHex } from "../core/bytes.ts";
import { failure } from "../core/errors.ts";
import { isFullId } from "../core/hash.ts";
import { grantedEnv } from "../io/permissions.ts";
import { brokenRefError, warnOfBroken } from "./refs/broken.ts";
import type { BrokenRef, Ref } from "./refs/refs.ts";
import type { LocalRepository } from "./repository.ts";

/** The longest chain of replacements that Git follows. */
const MAX_HOPS = 4;

/** The objects that replace others, unless the config or the environment turns that off. */
export class Replacements {
  readonly #byId = new Map<string, Ref | BrokenRef>();

  constructor(repo: LocalRepository) {
    if (grantedEnv("GIT_NO_REPLACE_OBJECTS") !== undefined) return;
    if (repo.config.getBoolean("core.useReplaceRefs") === false) return;
    const base = grantedEnv("GIT_REPLACE_REF_BASE") ?? "refs/replace/";
    const refs = repo.refs.list(base, (ref) => {
      warnOfBroken(repo.warn)(ref);
      // The object that it was to replace cannot be read, but all others can.
      if (!ref.isSkippedByGit) this.#add(repo, ref);
    });
    for (const ref of refs) this.#add(repo, ref);
  }

  #add(repo: LocalRepository, ref: Ref | BrokenRef): void {
    const digits = 2 * repo.objects.idLength;
    const original = ref.name.slice(ref.name.lastIndexOf("/") + 1).slice(0, digits);
    if (isFullId(original, digits)) this.#byId.set(original.toLowerCase(), ref);
    else repo.warn(`Ignoring the replace ref "${ref.name}": it is not named after an object`);
  }

  get isEmpty(): boolean {
    return this.#byId.size === 0;
  }

  /** Returns the ID of the object to read in place of `id`, which is `id` unless it is replaced. */
  apply(id: Uint8Array): Uint8Array {
    if (this.isEmpty) return id;
    let hex = toHex(id);
    for (let hops = 0; hops <= MAX_HOPS; hops++) {
      const next = this.#byId.get(hex);
      if (next === undefined) return hops === 0 ? id : fromHex(hex);
      if ("reason" in next) throw brokenRefError(next);
      hex = next.id;
    }
    throw failure(
      "replace-depth",
      `Cannot read object ${toHex(id)}: its replace refs go on for more than ${MAX_HOPS} hops`,
    );
  }
}
