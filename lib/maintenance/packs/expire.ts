// Expires the packs that an earlier run made redundant.
import type { MidxContext } from "../../midx/context.ts";
import { Expiry } from "../../midx/packs/expiry.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import type { TaskContext } from "../context.ts";
import { type PackSurvey, totalSize } from "./survey.ts";

/**
 * Checks the copies of the unused packs' objects, and notes which packs have to stay. If a copy is
 * missing or damaged, that is reported, and all of them stay.
 */
export async function confirmExpiry(
  context: TaskContext,
  midx: MidxContext,
  { index, unused, unlisted }: PackSurvey,
): Promise<Expiry> {
  function confirm(packs: readonly Pack[]): Promise<Expiry> {
    return Expiry.confirm(midx, index, { unused: packs, unlisted, keepsKind: true });
  }

  const expiry = await context.attempt(() => confirm(unused)) ?? await confirm([]);
  noteObjections(context, expiry);
  return expiry;
}

/** Freshens the packs that stay. It comes before the index's write, since more may have to stay. */
export function prepareExpiry(context: TaskContext, expiry: Expiry): void {
  expiry.freshenCopies();
  noteObjections(context, expiry);
}

function noteObjections(context: TaskContext, { objections }: Expiry): void {
  for (const message of objections) context.note("pack-kept", message);
}

/** Deletes the confirmed packs, unless a `git gc` has started meanwhile. */
export function expire(context: TaskContext, expiry: Expiry): void {
  try {
    recordExpiry(context, expiry.deletePacks());
  } catch (error) {
    context.standBack(error);
  }
}

/** Enters the deletion of some packs in the account. */
export function recordExpiry(context: TaskContext, packs: readonly Pack[]): void {
  if (packs.length === 0) return;
  context.record({ action: "expire-packs", count: packs.length, bytesFreed: totalSize(packs) });
}
