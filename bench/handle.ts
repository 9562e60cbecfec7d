// Races a repository that is kept open against spawning Git for each answer:
//   deno run --allow-all bench/handle.ts <repository> <file> [<git program>]
// Every round asks about a different commit, and the two answers must be the same.
import assert from "node:assert/strict";
import {
  countCommits,
  lastModified,
  listCommits,
  mergeBases,
  openRepository,
  type Repository,
  writeCommitGraph,
  writePathIndex,
} from "../mod.ts";
import { median, timed } from "./process.ts";
import { Workspace } from "./workspace.ts";

/** The rounds that are timed, and those before them in which V8 compiles the code. */
const ROUNDS = 21;
const WARM_UP_ROUNDS = 5;

/** How many first parents lie between the two commits of a merge base. */
const DISTANCE = 500;

/** How many first parents lie between the path index and the oldest commit that is asked about. */
const INDEX_AGE = 20;

/** What one round asks about. */
interface Subject {
  readonly commit: string;
  readonly ancestor: string;
  readonly file: string;
}

/** A question, as Git's arguments and as a call that gives the lines that Git prints. */
interface Question {
  readonly name: string;
  git(subject: Subject): string[];
  ours(repo: Repository, subject: Subject): Promise<string[]>;
}

const QUESTIONS: readonly Question[] = [
  {
    name: `A merge base ${DISTANCE} commits back`,
    git: ({ commit, ancestor }) => ["merge-base", "--all", commit, ancestor],
    ours: async (repo, { commit, ancestor }) =>
      (await mergeBases(repo, [commit, ancestor])).commits,
  },
  {
    name: "Counting all commits",
    git: ({ commit }) => ["rev-list", "--count", commit],
    ours: async (repo, { commit }) => [`${(await countCommits(repo, [commit])).count}`],
  },
  {
    name: "Listing all commits",
    git: ({ commit }) => ["rev-list", commit],
    ours: (repo, { commit }) => idsOf(listCommits(repo, [commit])),
  },
  {
    name: "One file's history",
    git: ({ commit, file }) => ["rev-list", commit, "--", file],
    ours: (repo, { commit, file }) => idsOf(listCommits(repo, [commit], { paths: [file] })),
  },
  {
    name: "One file's last change",
    git: ({ commit, file }) => ["rev-list", "-1", commit, "--", file],
    ours: (repo, { commit, file }) =>
      idsOf(listCommits(repo, [commit], { paths: [file], maxCount: 1 })),
  },
  {
    name: "The same by `lastModified`",
    git: ({ commit, file }) => ["rev-list", "-1", commit, "--", file],
    async ours(repo, { commit, file }): Promise<string[]> {
      const entries = await lastModified(repo, { revision: commit, paths: [file] });
      return entries.map((entry) => entry.status === "tracked" ? entry.commit : entry.status);
    },
  },
];

async function idsOf(commits: AsyncIterable<{ id: string }>): Promise<string[]> {
  const ids: string[] = [];
  for await (const { id } of commits) ids.push(id);
  return ids;
}

/** Asks one question of both sides in turns, and returns their median times. */
async function race(
  question: Question,
  subjects: readonly Subject[],
  workspace: Workspace,
  repo: Repository,
): Promise<{ git: number; ours: number }> {
  const gitTimes: number[] = [];
  const ourTimes: number[] = [];
  for (const subject of subjects) {
    const git = timed(workspace.git(...question.git(subject)), workspace.path);
    gitTimes.push(git.milliseconds);
    const start = performance.now();
    const lines = await question.ours(repo, subject);
    ourTimes.push(performance.now() - start);
    assert.ok(lines.join("\n") === git.stdout.trimEnd(), `${question.name}: the answers differ`);
  }
  return { git: median(gitTimes.slice(-ROUNDS)), ours: median(ourTimes.slice(-ROUNDS)) };
}

async function main(source: string, file: string, gitProgram = "git"): Promise<void> {
  using workspace = new Workspace(source, gitProgram);
  using repo = await openRepository(workspace.path);
  await writeCommitGraph(repo, { from: "reachable", changedPaths: true });
  const line = workspace.runGit("rev-list", "--first-parent", "HEAD").trimEnd().split("\n");
  const subjects = line.slice(0, WARM_UP_ROUNDS + ROUNDS)
    .map((commit, nth) => ({ commit, ancestor: line[nth + DISTANCE] ?? line.at(-1), file }));

  console.log("| Question | Git | gitchunk | Ratio |\n| --- | ---: | ---: | ---: |");
  async function printRace(question: Question): Promise<void> {
    const { git, ours } = await race(question, subjects, workspace, repo);
    const cells = [`${git.toFixed(1)} ms`, `${ours.toFixed(1)} ms`, (ours / git).toFixed(2)];
    console.log(`| ${question.name} | ${cells.join(" | ")} |`);
  }
  for (const question of QUESTIONS) await printRace(question);
  await writePathIndex(repo, { revision: `${subjects.at(-1)!.commit}~${INDEX_AGE}` });
  await printRace({ ...QUESTIONS.at(-1)!, name: "The same with a path index" });
}

if (Deno.args.length < 2) {
  console.error("usage: handle.ts <repository> <file> [<git program>]");
  Deno.exit(129);
}
await main(Deno.args[0], Deno.args[1], Deno.args[2]);
