import type { Context } from "./context.ts";

/** Says that an answer touches the end of a shallow clone's history, and what to do about it. */
export function warnOfShallowClone(context: Context, consequence: string): void {
  // The warning goes below the answer, where a long one cannot scroll it away.
  context.stdout.flush();
  context.warn(
    `This clone is shallow, so ${consequence}; deepen it with "git fetch --unshallow" ` +
      '(in GitHub Actions, check out with "fetch-depth: 0")',
  );
}
