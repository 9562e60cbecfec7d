// Decides whether a walk may use a path index, and walks again without it if it proves damaged.
import { GitchunkError } from "../../core/errors.ts";
import { warnOfUnusable } from "../../path-index/open.ts";
import type { PathIndex } from "../../path-index/reader.ts";
import { Replacements } from "../../repository/replacements.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { Query } from "../query/query.ts";
import { type DateQuestion, findLastChanges, isBounded } from "../walks/last_change.ts";
import type { Answers } from "./answers.ts";

/** Answers a question, with the help of a path index if that fits it. */
export async function findDates(
  query: Query,
  question: DateQuestion,
  index: PathIndex | undefined,
): Promise<Answers> {
  if (index === undefined || isBounded(question) || hasRewrittenHistory(query.repo)) {
    return await findLastChanges(query, question);
  }
  try {
    if (index.fits(question)) {
      const { StoredDates } = await import("./stored_dates.ts");
      return await findLastChanges(query, question, new StoredDates(query, index, question));
    }
  } catch (error) {
    query.task.throwIfAborted();
    if (!(error instanceof GitchunkError)) throw error;
    // If the repository is at fault and not the index, this walk fails too.
    const answers = await findLastChanges(query, question);
    warnOfUnusable(query.repo, error);
    return answers;
  }
  // With the whole history, a file that does not fit costs only time.
  if (query.commits.objects.isShallow) warnOfMisfit(query.repo, index);
  return await findLastChanges(query, question);
}

/** Tells whether grafts or replace refs may make the history another than its IDs stand for. */
export function hasRewrittenHistory(repo: LocalRepository): boolean {
  return repo.grafts().size > 0 || !new Replacements(repo).isEmpty;
}

/** Warns that a path index was written with other options than those of the call. */
export function warnOfMisfit(repo: LocalRepository, index: PathIndex): void {
  const count = index.file.chunk("IGNR").count;
  repo.warn(
    `Not using the path index "${index.file.name}": it was written with other options ` +
      `(${index.follow ? "with" : "without"} --follow, ignoring ${count} commit${
        count === 1 ? "" : "s"
      })`,
  );
}
