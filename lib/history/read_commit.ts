import { checkOptions, Expect, type OptionRules, TASK_RULES } from "../core/arguments.ts";
import { toHex } from "../core/bytes.ts";
import type { TaskOptions } from "../core/task.ts";
import type { Repository } from "../repository/handle.ts";
import { decodeHeader, decodeMessage, signatureOf, subjectOf } from "./query/commit_text.ts";
import type { Commits } from "./query/commits.ts";
import { type Identity, Mailmap, readMailmap } from "./query/mailmap.ts";
import { runQuery } from "./query/query.ts";

/** Options of {@linkcode readCommit}. */
export interface ReadCommitOptions extends TaskOptions {
  /** Gives the canonical names and addresses that the repository's mailmap has for people. */
  mailmap?: boolean;
}

/** What a commit says. Its names and its message are other people's text, and are not escaped. */
export interface CommitDetails {
  /** The commit's ID. */
  readonly id: string;
  /** The ID of its tree. */
  readonly tree: string;
  /** The IDs of its parents, as grafts, replace refs and a shallow clone present them. */
  readonly parents: string[];
  /** Who wrote it. */
  readonly author: Identity;
  /** When it was written. */
  readonly authorDate: Date;
  /** The author's offset from UTC, such as `+0200`. */
  readonly authorZone: string;
  /** Who committed it. */
  readonly committer: Identity;
  /** When it was committed. */
  readonly commitDate: Date;
  /** The committer's offset from UTC. */
  readonly commitZone: string;
  /** The first paragraph of the message, as one line. */
  readonly subject: string;
  /** The whole message, decoded from the encoding that the commit declares. */
  readonly message: string;
  /** Whether a shallow clone lacks its parents. */
  readonly shallow: boolean;
}

const READ_COMMIT_RULES: OptionRules<ReadCommitOptions> = {
  ...TASK_RULES,
  mailmap: Expect.boolean,
};

/**
 * Reads one commit, as `git log -1` does.
 *
 * @example
 * ```ts
 * import { openRepository, readCommit } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".");
 * const { author, authorDate, subject } = await readCommit(repo, "main", { mailmap: true });
 * console.log(author.name, authorDate, subject);
 * ```
 *
 * @param repository The repository.
 * @param revision A revision that leads to a commit.
 * @param options Whether to apply the mailmap.
 * @returns The commit's parents, tree, people, dates and message.
 */
export async function readCommit(
  repository: Repository,
  revision = "HEAD",
  options: ReadCommitOptions = {},
): Promise<CommitDetails> {
  checkOptions("read the commit", options, READ_COMMIT_RULES);
  return await runQuery(repository, "nearby", options, (query) => {
    const commit = query.resolver.commit(revision, true);
    return detailsOf(query.commits, commit, options.mailmap ? readMailmap(query) : new Mailmap());
  });
}

/** Reads a commit as it is stored. */
export function readCommitBytes(repository: Repository, revision: string): Promise<Uint8Array> {
  return runQuery(repository, "nearby", {}, ({ commits, resolver }) => {
    return commits.objects.content(commits.id(resolver.commit(revision, true))).slice();
  });
}

/** Reads the details of a loaded commit. */
export function detailsOf(commits: Commits, commit: number, mailmap: Mailmap): CommitDetails {
  const bytes = commits.objects.content(commits.id(commit));
  const header = decodeHeader(bytes);
  const message = decodeMessage(bytes, header);
  const author = signatureOf(header, "author");
  const committer = signatureOf(header, "committer");
  return {
    id: commits.hex(commit),
    tree: toHex(commits.tree(commit)),
    parents: commits.parents(commit).map((parent) => commits.hex(parent)),
    author: mailmap.apply(author.identity),
    authorDate: author.date,
    authorZone: author.zone,
    committer: mailmap.apply(committer.identity),
    commitDate: committer.date,
    commitZone: committer.zone,
    subject: subjectOf(message),
    message,
    shallow: commits.isCut(commit),
  };
}
