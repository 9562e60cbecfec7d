// What to do about objects that are gone: fetch them again, where a remote should have them.
import { CommitTable } from "../../commits/table.ts";
import { fromHex } from "../../core/bytes.ts";
import { hasCode } from "../../core/codes.ts";
import type { Finding } from "../../core/finding.ts";
import { readText } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import { COMMIT } from "../../objects/object.ts";
import { peel } from "../../objects/tag.ts";
import type { Ref } from "../../repository/refs/refs.ts";
import type { LocalRepository } from "../../repository/repository.ts";
import type { CheckContext } from "../check/context.ts";
import type { HistoryEnds } from "../check/refs.ts";
import { unlessDamaged } from "../faults.ts";
import { comment, quote } from "./shell.ts";

/** A bare clone has no refspec, and its branches are those of its remote. */
const BARE_REFSPEC = "+refs/heads/*:refs/heads/*";

/** The most commits to read in search of the point where local work meets a remote's history. */
const MAX_LOCAL_COMMITS = 20_000;

/** The result of `planRefetch` for each run of the checks, since many findings may ask for it. */
const plans = new WeakMap<HistoryEnds, string | undefined>();

/** Reports that the history leads to an object that is missing or cannot be read. */
export function reportLostHistory(
  context: CheckContext,
  ends: HistoryEnds | undefined,
  fault: Finding,
): void {
  context.hasLostHistory = true;
  const isOfRef = hasCode(fault, "broken-ref", "broken-head");
  if (context.isDamaged("packs")) {
    const remedy = comment("mend the damaged pack, object or alternate first, then look again");
    if (isOfRef) context.report("history", fault, remedy);
    return;
  }
  if (context.has("interrupted-expire")) {
    return context.report("history", fault, comment("put the hidden pack back, then look again"));
  }
  // A fetch does not replace an object that is there but damaged.
  const isMissing = isOfRef || hasCode(fault, "missing-object");
  const advice = isMissing
    ? "copy the lost objects from a backup or another clone, or move the ref to a sound commit"
    : "restore the damaged file from a backup, or clone again; doctor --deep checks every pack";
  const refetch = isMissing ? refetchCommand(context, ends) : undefined;
  context.report("history", fault, refetch ?? comment(advice));
}

/**
 * Returns a command that fetches all objects again and has Git check the result, if a remote should
 * have all that is lost. It changes no ref, since a forced update could drop local work.
 */
export function refetchCommand(
  context: CheckContext,
  ends: HistoryEnds | undefined,
): string | undefined {
  if (ends === undefined) return undefined;
  if (!plans.has(ends)) plans.set(ends, unlessDamaged(() => planRefetch(context, ends)));
  return plans.get(ends);
}

/** Looks for a remote that has all that is lost, and spells the fetch from it. */
function planRefetch(context: CheckContext, ends: HistoryEnds): string | undefined {
  const { repo, shell } = context;
  // Git refuses to fetch beside a broken ref.
  if (context.has("lost-alternate") || repo.refs.listBroken().length > 0) return undefined;
  const remotes = repo.config.entries.flatMap(({ key }) =>
    /^remote\.(.+)\.url$/.exec(key)?.[1] ?? []
  );
  const refs = remotes.length > 0 ? repo.refs.list() : [];
  const remote = remotes.find((name) =>
    !name.startsWith("-") && hasAllThatIsLost(repo, refs, ends, name)
  );
  if (remote === undefined) return undefined;

  const lacksTag = refs.some((ref) => isTag(ref) && !unlessDamaged(() => tipOf(repo, ref).type));
  const words = [
    "fetch --refetch --dry-run --force --no-auto-gc --no-recurse-submodules",
    lacksTag ? "--tags" : "--no-tags",
    quote(remote),
  ];
  if (repo.config.getAll(`remote.${remote}.fetch`).length === 0) words.push(quote(BARE_REFSPEC));
  // The graph lists commits that are gone, and Git would believe it.
  return [words.join(" "), "fsck --connectivity-only --no-dangling"]
    .map((args) => shell.git(`-c core.commitGraph=false ${args}`)).join(" && ");
}

/** Tells whether every commit that a remote is not known to have had can be read. */
function hasAllThatIsLost(
  repo: LocalRepository,
  refs: readonly Ref[],
  ends: HistoryEnds,
  remote: string,
): boolean {
  const isTracking = trackingTest(repo, remote);
  const tracking = refs.filter(({ name }) => isTracking(name));
  if (tracking.length === 0) return false;
  const table = new CommitTable(repo.objects);
  const rowOf = (id: string): number => table.rowOf(fromHex(id));
  const fetched = new Set(tracking.flatMap(({ name, id }) => [id, ...loggedIds(repo, name)]));
  const stops = new Set([...fetched, ...ends.shallow].map(rowOf));
  const local = new Set<number>();
  return unlessDamaged(() => {
    // Nothing records where a tag came from, and most come from the remote.
    for (const ref of [...refs, ...ends.heads]) {
      if (fetched.has(ref.id) || isTag(ref)) continue;
      const { id, type } = tipOf(repo, ref);
      if (type === undefined) return false;
      if (type === COMMIT) local.add(table.rowOf(id));
    }
    for (const row of local) {
      if (stops.has(row)) continue;
      if (local.size > MAX_LOCAL_COMMITS) return false;
      table.load(row);
      for (let nth = 0; nth < table.parentCount(row); nth++) local.add(table.parent(row, nth));
    }
    return true;
  }) ?? false;
}

/** Makes a test for the names that a remote's refs are fetched to. */
function trackingTest({ config }: LocalRepository, remote: string): (name: string) => boolean {
  const refspecs = config.getAll(`remote.${remote}.fetch`);
  if (refspecs.length === 0 && config.getBoolean("core.bare")) refspecs.push(BARE_REFSPEC);
  const targets = refspecs.flatMap((refspec) => refspec.split(":")[1] || [])
    .map((target) => target.split("*"));
  return (name) =>
    targets.some(([start, end]) =>
      end === undefined ? name === start : name.startsWith(start) && name.endsWith(end)
    );
}

function tipOf({ objects }: LocalRepository, { id }: Ref): ReturnType<typeof peel> {
  return peel(objects, fromHex(id));
}

function isTag({ name }: Ref): boolean {
  return name.startsWith("refs/tags/");
}

/**
 * Lists the IDs that the log file of a shared ref records, oldest first. A deletion is all zeros.
 */
export function loggedIds({ commonDir }: LocalRepository, name: string): string[] {
  const text = unlessDamaged(() => readText(join(commonDir, "logs", name))) ?? "";
  return [...text.matchAll(/^([0-9a-f]{40,64}) ([0-9a-f]{40,64}) /gm)]
    .flatMap(([, before, after]) => [before, after]);
}
