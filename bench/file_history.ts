// Races one file's history against isomorphic-git's `log({ filepath })`, both in this process.
//
//     deno run --allow-read --allow-env bench/file_history.ts <repository> <file> [<revision>]
//
// Give the repository a commit-graph with changed-path filters first. Every run opens it afresh.
import fs from "node:fs";
import isomorphicGit from "npm:isomorphic-git@1";
import { countCommits, listCommits, openRepository, resolveRevision } from "../mod.ts";

const OUR_RUNS = 5;

const [path, file, revision = "HEAD"] = Deno.args;
if (file === undefined) {
  console.error("usage: file_history.ts <repository> <file> [<revision>]");
  Deno.exit(129);
}

async function ourHistory(tip: string): Promise<string[]> {
  using repo = await openRepository(path);
  return await Array.fromAsync(listCommits(repo, [tip], { paths: [file] }), ({ id }) => id);
}

async function theirHistory(gitdir: string, ref: string): Promise<string[]> {
  const log = await isomorphicGit.log({ fs, gitdir, ref, filepath: file, force: true, cache: {} });
  return log.map(({ oid }) => oid);
}

async function time(run: () => Promise<string[]>): Promise<{ ids: string[]; ms: number }> {
  const start = performance.now();
  const ids = await run();
  return { ids, ms: performance.now() - start };
}

using repo = await openRepository(path, { onWarning: console.warn });
const tip = await resolveRevision(repo, `${revision}^{commit}`);
const runs = [];
for (let i = 0; i < OUR_RUNS; i++) runs.push(await time(() => ourHistory(tip)));
const [first] = runs;
const median = runs.toSorted((a, b) => a.ms - b.ms)[OUR_RUNS >> 1];
const theirs = await time(() => theirHistory(repo.commonDir, tip));
const { count } = await countCommits(repo, [tip]);
const shared = new Set(first.ids).intersection(new Set(theirs.ids)).size;

const ratio = ({ ms }: { ms: number }): string =>
  `${ms.toFixed(0)} ms, ${(theirs.ms / ms).toFixed(0)} times as fast`;
console.log(`History of ${file} in ${count} commits`);
console.log(`isomorphic-git ${isomorphicGit.version()}: ${theirs.ms.toFixed(0)} ms`);
console.log(`gitchunk, first run: ${ratio(first)}`);
console.log(`gitchunk, median of ${OUR_RUNS}: ${ratio(median)}`);
// isomorphic-git does not simplify history as Git does, so its list differs where there are merges.
console.log(
  `Commits listed: ${first.ids.length} by gitchunk, ${theirs.ids.length} by isomorphic-git, ${shared} by both`,
);
