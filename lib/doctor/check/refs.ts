// Checks that every ref and every worktree's HEAD can be read, and leads to an object.
import { CommitTable } from "../../commits/table.ts";
import { equalBytes, fromHex, toHex } from "../../core/bytes.ts";
import { errorAt, type Finding, warningAt } from "../../core/finding.ts";
import { IdSet } from "../../core/id_set.ts";
import type { Steps } from "../../core/steps.ts";
import { statOf } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { COMMIT, TYPE_NAMES } from "../../objects/object.ts";
import { peel } from "../../objects/tag.ts";
import { mayHavePromisorRemote } from "../../repository/maintenance.ts";
import {
  asScanned,
  type BrokenRef,
  type Ref,
  type ScannedRef,
} from "../../repository/refs/refs.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import { faultOf, unlessDamaged } from "../faults.ts";
import { loggedIds, reportLostHistory } from "../remedies/lost_history.ts";
import { comment, quote } from "../remedies/shell.ts";
import { accessRemedy } from "../remedies/unreadable.ts";
import { type CheckContext, RESTORE } from "./context.ts";

/** Where the history starts and stops. */
export interface HistoryEnds {
  /** The number of sound refs under `refs/`. */
  readonly refCount: number;
  /** The `HEAD` of each worktree that has a commit. */
  readonly heads: readonly Ref[];
  /** The commits at which a shallow clone ends. */
  readonly shallow: readonly string[];
}

/** Reads the ends of the history, and reports those that cannot be read. It reads no object. */
export async function checkEnds(context: CheckContext): Promise<HistoryEnds | undefined> {
  const { repo, task } = context;
  async function read<T>(get: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await get();
    } catch (error) {
      context.report("history", faultOf(repo.commonDir, error), RESTORE);
    }
  }

  const refs = await read(() => task.run(checkRefStore(context)));
  const shallow = await read(() => repo.shallowCommits() ?? []);
  if (refs === undefined || shallow === undefined) return undefined;
  return { ...refs, shallow };
}

/** Counts the sound refs, lists the heads, and reports the broken, dangling and misplaced ones. */
function* checkRefStore(context: CheckContext): Steps<Omit<HistoryEnds, "shallow">> {
  const { repo, shell } = context;
  let refCount = 0;
  function count(): void {
    refCount++;
  }

  yield* repo.refs.scan("refs/", count, undefined, (name, target) => {
    const message = `${name} points to ${target}, which does not exist`;
    const finding = warningAt({ file: fileOf(repo, name) }, "dangling-ref", message);
    context.report("history", finding, shell.git(`symbolic-ref --delete ${quote(name)}`));
  });
  yield* checkOrder(context);
  const broken = yield* repo.refs.listBrokenInSteps();
  for (const ref of broken) reportBroken(context, ref, broken);
  if (!broken.some(({ name }) => name === "HEAD")) yield* checkOwnHead(context);
  const heads = ["HEAD", ...repo.refs.otherHeads()].flatMap((name) => {
    const id = repo.refs.resolve(name);
    return id === undefined ? [] : [{ name, id }];
  });
  return { refCount, heads };
}

/** Reports a ref that is out of order in `packed-refs`, which Git's binary search would miss. */
function* checkOrder(context: CheckContext): Steps<void> {
  const misplaced = yield* context.repo.refs.findMisplaced();
  if (misplaced === undefined) return;
  const file = join(context.repo.commonDir, "packed-refs");
  const message = `the header says that the refs are sorted, but ${misplaced} is out of order`;
  context.report("history", errorAt({ file }, "packed-refs-syntax", message), RESTORE);
}

function reportBroken(context: CheckContext, ref: BrokenRef, all: readonly BrokenRef[]): void {
  const { name, file, reason } = ref;
  const code = isHead(name) ? "broken-head" : "broken-ref";
  const finding = errorAt({ file }, code, `${name} is broken: ${reason}`);
  const remedyOf = (ref: BrokenRef): string =>
    accessRemedy(context, errorAt(ref, code, ref.reason)) ?? rewriteRemedy(context, ref);
  // The cause may be the ref that it points to, or a folder above that ref.
  const cause = all.find((other) =>
    other.target === undefined && `${ref.target}/`.startsWith(`${other.name}/`)
  );
  context.report("history", finding, remedyOf(cause ?? ref));
}

/**
 * Returns the remedy for a broken ref. It is never a command that deletes the ref, since a gc could
 * then prune its commits.
 */
function rewriteRemedy(context: CheckContext, { name, file, target, reason }: BrokenRef): string {
  const { repo, shell } = context;
  const isOwnFile = file === join(repo.commonDir, name) &&
    unlessDamaged(() => statOf(file))?.isFile;
  if (isOwnFile && !isHead(name) && target === undefined) {
    const id = lastLoggedId(repo, name);
    if (id !== undefined) return `echo ${id} >${shell.path(file)}`;
  }
  if (isHead(name)) return comment(`make ${name} name a branch again, as 'ref: refs/heads/<name>'`);
  if (target !== undefined) return comment(`point ${name} at a ref that exists, or delete it`);
  if (reason.includes("its name")) return comment("give the ref a name that Git allows");
  return comment(
    `restore ${name} from a backup or another clone, or find its commit with git fsck; ` +
      "delete it only if it is not needed",
  );
}

/**
 * Checks this worktree's `HEAD`. A branch without a commit is no damage, unless its log shows that
 * it had one.
 */
function* checkOwnHead(context: CheckContext): Steps<void> {
  const { repo, shell } = context;
  const place = { file: fileOf(repo, "HEAD") };
  const branch = repo.refs.currentBranch();
  const hasCommit = repo.refs.resolve("HEAD") !== undefined;
  const choose = comment(`name a branch with: ${shell.git("symbolic-ref HEAD refs/heads/NAME")}`);
  function reportDamage(message: string, remedy: string): void {
    context.report("history", errorAt(place, "broken-head", message), remedy);
  }

  if (branch === undefined) {
    if (!hasCommit) reportDamage("the ref store has no HEAD", RESTORE);
    return;
  }
  if (!branch.startsWith("refs/heads/")) {
    return reportDamage(`HEAD points to ${branch}, which is no branch`, choose);
  }
  if (hasCommit) return;
  const id = lastLoggedId(repo, branch);
  const branches = yield* repo.refs.listInSteps("refs/heads/");
  if (id !== undefined) {
    const message = `HEAD points to ${branch}, which is gone although its log is there`;
    reportDamage(message, shell.git(`update-ref ${quote(branch)} ${id} ''`));
  } else if (branches.length > 0) {
    const message = `HEAD points to ${branch}, which has no commit, so a clone checks out nothing`;
    const isClear = branches.length === 1 && repo.config.getBoolean("core.bare");
    const remedy = isClear ? shell.git(`symbolic-ref HEAD ${quote(branches[0].name)}`) : choose;
    context.report("history", warningAt(place, "unborn-head", message), remedy);
  }
}

/** Checks the refs against the objects, whatever the graph lists. Returns the commits they reach. */
export async function checkTips(context: CheckContext, ends: HistoryEnds): Promise<IdSet> {
  const { repo, task } = context;
  const commits = new IdSet(repo.objects.idLength);
  function check(ref: ScannedRef): void {
    try {
      const commit = checkTip(context, ends, ref);
      if (commit !== undefined) commits.add(commit);
    } catch (error) {
      reportLostHistory(context, ends, faultOf(repo.objectDir, error));
    }
  }

  task.begin("Checking refs", ends.refCount + ends.heads.length);
  await task.run(repo.refs.scan("refs/", (ref) => {
    // Any ref may name a commit, so one that has been found needs no second look.
    if (commits.find(ref.id) < 0) check(ref);
    task.tick();
  }));
  for (const head of ends.heads) {
    check(asScanned(head));
    if (task.tick()) await task.pause();
  }
  return commits;
}

/** Checks one ref against the objects, and returns its commit if the graph should list that. */
function checkTip(
  context: CheckContext,
  ends: HistoryEnds,
  { name, id }: ScannedRef,
): Uint8Array | undefined {
  const { repo } = context;
  const end = peel(repo.objects, id);
  const isTag = !equalBytes(end.id, id);
  function fault(what: string): Finding {
    const code = isHead(name) ? "broken-head" : "broken-ref";
    return errorAt({ file: fileOf(repo, name) }, code, `${name} leads to ${what}`);
  }

  if (end.type === undefined) {
    // A partial clone may have left out what a tag points at.
    if (isTag && mayHavePromisorRemote(repo, repo.objectDir)) return undefined;
    reportLostHistory(context, ends, fault(`${toHex(end.id)}, which is missing`));
  } else if ((isHead(name) || name.startsWith("refs/heads/")) && (isTag || end.type !== COMMIT)) {
    const finding = fault(
      `the ${isTag ? "tag" : TYPE_NAMES[end.type]} ${toHex(id)}, expected a commit`,
    );
    context.report("history", finding, comment(`point ${name} at a commit`));
  }
  if (end.type === COMMIT && isHead(name)) checkTree(context, name, end.id);
  // The graph is written from the refs, so a detached HEAD is not counted against it.
  return end.type === COMMIT && !isHead(name) ? end.id : undefined;
}

/** Checks that the tree of a `HEAD` exists, unless a partial clone can fetch it. */
function checkTree(context: CheckContext, name: string, commit: Uint8Array): void {
  const { repo } = context;
  if (mayHavePromisorRemote(repo, repo.objectDir)) return;
  const table = new CommitTable(repo.objects);
  const row = table.rowOf(commit);
  table.load(row);
  const at = row * repo.objects.idLength;
  if (repo.objects.typeOf(table.trees, at) !== undefined) return;
  const message = `the tree ${toHex(table.trees, at, repo.objects.idLength)} of ${name} is missing`;
  const finding = errorAt({ file: repo.objectDir }, "missing-object", message);
  // The commit may be unpushed, so no fetch is advised.
  reportLostHistory(context, undefined, finding);
}

/** Returns the newest ID in a ref's log, if that object exists. */
function lastLoggedId(repo: LocalRepository, name: string): string | undefined {
  const id = loggedIds(repo, name).at(-1);
  const isUsable = id?.length === 2 * repo.objects.idLength &&
    unlessDamaged(() => repo.objects.typeOf(fromHex(id))) !== undefined;
  return isUsable ? id : undefined;
}

function isHead(name: string): boolean {
  return /^(main-worktree\/|worktrees\/[^/]+\/)?HEAD$/.test(name);
}

/** Returns a ref's own file, or the Git directory if the ref is stored among others. */
function fileOf({ gitDir, commonDir, format }: LocalRepository, name: string): string {
  const file = join(name === "HEAD" ? gitDir : commonDir, name.replace(/^main-worktree\//, ""));
  const isLoose = format.refStorage.kind === "files" && unlessDamaged(() => statOf(file));
  return isLoose ? file : commonDir;
}
