import type { Context } from "./context.ts";

const DEEPEN =
  'deepen it with "git fetch --unshallow" (in GitHub Actions, check out with "fetch-depth: 0")';

/** Says that an answer touches the end of a shallow clone's history, and what to do about it. */
export function warnOfShallowClone(context: Context, consequence: string, remedy = DEEPEN): void {
  // The warning goes below the answer, where a long one cannot scroll it away.
  context.stdout.flush();
  context.warn(`This clone is shallow, so ${consequence}; ${remedy}`);
}

/** The same for the dates of files, which a path index can also mend. */
export function warnOfShallowDates(context: Context, consequence: string): void {
  const remedy = `${DEEPEN}, or write a path index in a full clone with ` +
    '"gitchunk path-index write --file <path>", extend it on each build, and pass it to ' +
    "last-modified with --path-index";
  warnOfShallowClone(context, consequence, remedy);
}
