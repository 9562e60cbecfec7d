// Races `maintenance run` against Git's three tasks.
import { join } from "node:path";
import { timed } from "./process.ts";
import { race, type Standing } from "./race.ts";
import { Workspace } from "./workspace.ts";

const GIT_TASKS = ["loose-objects", "incremental-repack", "commit-graph"].map((name) =>
  `--task=${name}`
);
const LOOSE_OBJECTS = 50_000;
const PUSHED_COMMITS = 10;

/** A race's name and its two sides. */
export type Row = [name: string, peer: Standing, ours: Standing];

/** Races after a small push, and then a run that has nothing to do against a full graph write. */
export async function raceAfterPush(repository: string, git: string, runs: number): Promise<Row[]> {
  using workspace = new Workspace(repository, git);
  if (!workspace.hasRefs) return [];
  const maintain = workspace.gitchunk("maintenance", "run", "--quiet");
  const settle = () => [maintain, maintain].forEach((line) => timed(line, workspace.path));
  settle();
  workspace.addCommits(PUSHED_COMMITS);
  const reset = workspace.snapshot();
  const gitLine = workspace.git("maintenance", "run", "--quiet", ...GIT_TASKS);
  const [peer, ours] = await race(
    [{ lines: [gitLine], reset }, { lines: [maintain], reset }],
    workspace.path,
    runs,
  );

  settle();
  const settled = workspace.snapshot();
  const write = workspace.gitchunk("commit-graph", "write", "--reachable");
  const [full, idle, startUp] = await race(
    [
      { lines: [write], reset: () => workspace.removeIndexes() },
      { lines: [maintain], reset: settled },
      { lines: [workspace.gitchunk("--version")] },
    ],
    workspace.path,
    runs,
  );
  const beyondStartUp = (side: Standing) => ({
    ...side,
    milliseconds: side.milliseconds - startUp.milliseconds,
  });
  return [
    ["maintenance-push", peer, ours],
    [
      "maintenance-idle, against our full graph write, beyond start-up",
      beyondStartUp(full),
      beyondStartUp(idle),
    ],
  ];
}

/**
 * Races on a generated history that is all loose. Git deletes the loose files only in its next run,
 * so it is timed both without and with the `git prune-packed` that does so.
 */
export async function raceLoose(git: string, runs: number): Promise<Row[]> {
  using workspace = new Workspace(join(import.meta.dirname!, "../testdata/sample.git"), git);
  workspace.feedGit(["-c", "fastimport.unpackLimit=1000000", "fast-import", "--quiet"], history());
  const reset = workspace.snapshot({ withLoose: true });
  const tasks = workspace.git("maintenance", "run", "--quiet", ...GIT_TASKS);
  const [packing, packingAndPruning, ours] = await race(
    [
      { lines: [tasks], reset },
      { lines: [tasks, workspace.git("prune-packed", "--quiet")], reset },
      { lines: [workspace.gitchunk("maintenance", "run", "--quiet")], reset },
    ],
    workspace.path,
    runs,
  );
  return [
    ["maintenance-loose", packing, ours],
    ["maintenance-loose, with Git's prune-packed", packingAndPruning, ours],
  ];
}

/** Makes commits that each change a line of one of 400 files, and so add four objects. */
function history(): string {
  const files = Array.from(
    { length: 400 },
    (_, file) =>
      Array.from(
        { length: 40 },
        (_, line) => `const value${line} = compute(${file}, ${(file + 1) * line % 997});`,
      ),
  );
  return Array.from({ length: LOOSE_OBJECTS / 4 }, (_, number) => {
    const file = number * 7 % files.length;
    const lines = files[file];
    lines[number % 37] = `const changed = revise(${number});`;
    return "commit refs/heads/loose\n" +
      `committer Bench <bench@example.invalid> ${1e9 + number} +0000\n` +
      `data <<END\nChange ${number}\nEND\n` +
      `M 644 inline folder-${file % 20}/file-${file}.ts\ndata <<END\n${lines.join("\n")}\nEND\n`;
  }).join("");
}
