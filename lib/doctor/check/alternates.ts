// Checks that the object directories that a repository borrows from are there.
import { errorAt } from "../../core/finding.ts";
import { statOf } from "../../io/files.ts";
import { canRead } from "../../io/permissions.ts";
import { listLostAlternates, type LostAlternate } from "../../repository/alternates.ts";
import { comment } from "../remedies/shell.ts";
import type { CheckContext } from "./context.ts";

/** Reports each list of alternates that has an entry that Git cannot follow. */
export function checkAlternates(context: CheckContext): void {
  const { objectDir, cwd } = context.repo;
  for (const lost of listLostAlternates(objectDir, cwd)) {
    const message = `the alternate "${lost.path}" from ${lost.origin} cannot be used: ` +
      `${lost.reason}; the objects borrowed from it are out of reach`;
    const finding = errorAt({ file: lost.file ?? lost.path }, "lost-alternate", message);
    context.report("packs", finding, remedyFor(context, lost));
  }
}

/** Returns a command if blanks at the end of a line are the cause, and advice if not. */
function remedyFor({ shell }: CheckContext, { path, file, origin }: LostAlternate): string {
  const meant = path.trimEnd();
  if (file !== undefined && meant !== path && canRead(meant) && statOf(meant)?.isDirectory) {
    const list = shell.path(file);
    const draft = shell.path(`${file}.new`);
    return `sed 's/[[:space:]]*$//' ${list} >${draft} && mv -f ${draft} ${list}`;
  }
  return comment(
    `put the alternate back, or give its present path in ${file ? shell.path(file) : origin}; ` +
      "drop the entry only if git fsck finds nothing missing",
  );
}
