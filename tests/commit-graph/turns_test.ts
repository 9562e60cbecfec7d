// Git and gitchunk get the same random commits and commands, in two copies of a repository.
import { join } from "node:path";
import { git, gitAtLeast, gitLines } from "../support/git.ts";
import { seeds } from "../support/random.ts";
import { copyTree } from "../support/scratch.ts";
import { assertSameGraph, gitWrite, randomRepository, write } from "./support.ts";

function randomCommand(random, known, { hasMixedGenerations, hasFilterVersions }) {
  const command = { flags: [], options: {}, config: [] };
  /** Tries each `[probability, flag, options]` in turn, and adds the first that comes up. */
  function addOneOf(...choices) {
    const chosen = choices.find(([probability]) => random.chance(probability));
    if (chosen === undefined) return;
    const [, flag, options] = chosen;
    command.flags.push(flag);
    Object.assign(command.options, options);
  }
  const commits = [random.pick(known), known.at(-1 - random.below(3))].filter(Boolean);
  addOneOf([0.6, "--reachable", { from: "reachable" }], [0.7, "--stdin-commits", {
    from: { commits },
  }]);
  command.options.from ??= "packs";
  // Writing to a Git that does not read its input fails whenever Git is the first to finish.
  if (command.flags.includes("--stdin-commits")) command.stdin = commits.join("\n");
  addOneOf([0.1, "--split=replace", { split: "replace" }], [0.25, "--split=no-merge", {
    split: "no-merge",
  }], [0.8, "--split", { split: true }]);
  const sizeMultiple = random.below(5);
  const maxCommits = random.below(30);
  const maxNewFilters = random.below(12);
  addOneOf([0.2, `--size-multiple=${sizeMultiple}`, { sizeMultiple }]);
  addOneOf([0.15, `--max-commits=${maxCommits}`, { maxCommits }]);
  addOneOf([0.2, "--expire-time=2001-01-01", { expireTime: new Date("2001-01-01") }]);
  addOneOf([0.25, "--changed-paths", { changedPaths: true }], [0.1, "--no-changed-paths", {
    changedPaths: false,
  }]);
  // From packs, Git's order depends on packs' times and memory addresses.
  if (command.options.from !== "packs") {
    addOneOf([0.25, `--max-new-filters=${maxNewFilters}`, { maxNewFilters }]);
  }
  if (hasMixedGenerations && random.chance(0.4)) {
    command.config.push("commitGraph.generationVersion=1");
  }
  // With a limit on new filters, a change of version can make Git abort.
  if (hasFilterVersions && (random.chance(0.3) || "maxNewFilters" in command.options)) {
    command.config.push(`commitGraph.changedPathsVersion=${random.pick([1, 2])}`);
  }
  return command;
}

async function takeTurns(seed, { hasFilterVersions }) {
  const hasMixedGenerations = seed % 2 === 0;
  using ours = randomRepository(seed, 20, { hash: seed % 3 === 0 ? "sha256" : "sha1" });
  const theirs = ours.copy();
  const { random } = ours;
  const known = [...ours.ids];
  const history = [];
  for (let round = 0; round < 20; round++) {
    if (random.chance(0.8)) known.push(...ours.grow(1 + random.below(random.pick([3, 15]))));
    const branches = gitLines(ours.path, [
      "for-each-ref",
      "--format=%(refname)",
      "refs/heads/topic",
    ]);
    if (random.chance(0.1) && branches.length > 0) {
      git(ours.path, ["update-ref", "-d", branches[0]]);
    }
    for (const folder of ["refs", "objects/pack"]) {
      Deno.removeSync(join(theirs, folder), { recursive: true });
      copyTree(join(ours.path, folder), join(theirs, folder));
    }
    const { flags, options, config, stdin } = randomCommand(random, known, {
      hasMixedGenerations,
      hasFilterVersions,
    });
    // Merging mixed layers is where Git writes wrong corrected dates; defects_test.ts covers it.
    if (hasMixedGenerations && options.split === true) {
      flags[flags.indexOf("--split")] = "--split=no-merge";
      options.split = "no-merge";
    }
    history.push([...config, ...flags].join(" "));
    gitWrite(theirs, flags, { config, stdin });
    await write(ours.path, options, config);
    assertSameGraph(ours.path, theirs, `after\n${history.join("\n")}`);
  }
}

for (const seed of seeds(3)) {
  Deno.test(`random commits and writes leave the same files as Git's (seed ${seed})`, () =>
    takeTurns(seed, { hasFilterVersions: false }));
  Deno.test(`random writes with both filter versions leave Git's files (seed ${seed})`, {
    ignore: !gitAtLeast(46),
  }, () => takeTurns(seed + 3, { hasFilterVersions: true }));
}
