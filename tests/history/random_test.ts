// Asks Git and the library the same random questions about random histories.
import assert from "node:assert/strict";
import {
  aheadBehind,
  checkAncestry,
  countCommits,
  countObjects,
  independentCommits,
  lastModified,
  listCommits,
  listObjects,
  mergeBases,
} from "../../lib/history/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitAtLeast, gitLines, tryGit } from "../support/git.ts";
import { seededRandom, seeds } from "../support/random.ts";
import { scratchDir } from "../support/scratch.ts";
import { open, randomStates } from "./support.ts";

const PATHS = [
  ...[".", "docs", "docs/", "docs/guide", "src", "src/lib", "src/lib/", "src/lib/deep", "é", "lib"],
  ...[
    "README.md",
    "README.md/",
    "docs/café.md",
    "src/lib.ts",
    "src/lib/a.ts",
    "with space",
    "none",
  ],
];

function some(random, items, most) {
  return Array.from({ length: random.below(most + 1) }, () => random.pick(items));
}

async function compareRevList(repo, { path, ids }, random) {
  const [a, b, c] = [0, 1, 2].map(() =>
    random.chance(0.3) ? ids[random.below(3)] : random.pick(ids)
  );
  const revisions = random.pick([
    [a],
    [a, b],
    ["--all"],
    [`${a}..${b}`],
    [`${a}...${b}`],
    [`${a}...${b}`],
    [a, `^${b}`, `^${c}`],
    ["--branches", "--not", a, "--tags"],
    [`${a}^!`, `${b}^@`],
  ]);
  const paths = some(random, PATHS, 2);
  const { flags, options } = randomLimits(random, ids.length);
  const args = [...flags, ...revisions, "--", ...paths];
  const expected = gitLines(path, ["rev-list", "--left-right", ...args]);
  const listed = await Array.fromAsync(listCommits(repo, revisions, { paths, ...options }));
  const lines = listed.map((commit) => (commit.side === "left" ? "<" : ">") + lineOf(commit));
  assert.deepEqual(lines, expected, `rev-list ${args.join(" ")}`);
  const { left, right } = await countCommits(repo, revisions, { paths, ...options });
  assert.equal(`${left}\t${right}`, git(path, ["rev-list", "--left-right", "--count", ...args]));
  if (paths.length > 0) return;
  const objects = await Array.fromAsync(listObjects(repo, revisions, options));
  assert.deepEqual(
    objects.map((object) =>
      object.path === undefined ? lineOf(object) : `${object.id} ${object.path}`
    ),
    gitLines(path, ["rev-list", "--objects", ...args]),
    `rev-list --objects ${args.join(" ")}`,
  );
  assert.equal(
    (await countObjects(repo, revisions, options)).count,
    objects.length,
    args.join(" "),
  );
}

function lineOf({ id, parents = [] }) {
  return [id, ...parents].join(" ");
}

/** Picks some of the flags that limit a walk, and the options that mean the same. */
function randomLimits(random, commitCount) {
  const [since, until] = [0, 1].map(() => 1_600_000_000 + 100 * random.below(commitCount + 10));
  const [maxCount, skip] = [random.below(8), random.below(5)];
  const picked = [
    [0.2, "--first-parent", { firstParent: true }],
    [0.2, `-n${maxCount}`, { maxCount }],
    [0.15, `--skip=${skip}`, { skip }],
    [0.2, "--reverse", { reverse: true }],
    [0.5, "--parents", { parents: true }],
    [0.1, "--merges", { minParents: 2 }],
    [0.1, "--no-merges", { maxParents: 1 }],
    [0.25, `--since=${since}`, { since: new Date(1000 * since) }],
    [0.2, `--until=${until}`, { until: new Date(1000 * until) }],
  ].filter(([probability]) => random.chance(probability));
  return {
    flags: picked.map(([, flag]) => flag),
    options: Object.assign({}, ...picked.map(([, , option]) => option)),
  };
}

async function compareMergeBase(repo, { path, ids }, random) {
  const revisions = [random.pick(ids), random.pick(ids), ...some(random, ids, 1)];
  const expected = tryGit(path, ["merge-base", "--all", ...revisions]).stdout.match(/\w+/g) ?? [];
  const { commits } = await mergeBases(repo, revisions);
  assert.deepEqual(commits, [...expected], `merge-base --all ${revisions.join(" ")}`);
  const tips = [...revisions, ...some(random, ids, 2)];
  const ask = (
    ...flags
  ) => [...tryGit(path, ["merge-base", ...flags, ...tips]).stdout.match(/\w+/g) ?? []];
  const octopus = await mergeBases(repo, tips, { octopus: true });
  assert.deepEqual(octopus.commits, ask("--all", "--octopus"), `--octopus ${tips.join(" ")}`);
  const independent = await independentCommits(repo, tips);
  assert.deepEqual(independent.commits, ask("--independent"), `--independent ${tips.join(" ")}`);
  const [a, b] = revisions;
  const { code } = tryGit(path, ["merge-base", "--is-ancestor", a, b]);
  assert.equal((await checkAncestry(repo, a, b)).isAncestor, code === 0, `${a} ${b}`);
}

/** Set differences are the definition, and unlike `A...B` they are not fooled by skewed dates. */
async function compareAheadBehind(repo, { path, ids }, random) {
  const base = random.pick(ids);
  const reach = (tip) => new Set(gitLines(path, ["rev-list", tip]));
  const other = reach(base);
  const expected = gitLines(path, ["for-each-ref", "--format=%(refname)"]).map((ref) => {
    const own = reach(ref);
    return `${own.difference(other).size} ${other.difference(own).size} ${ref}`;
  });
  const rows = await aheadBehind(repo, base);
  assert.deepEqual(rows.map(({ ahead, behind, ref }) => `${ahead} ${behind} ${ref}`), expected);
}

async function compareLastModified(repo, { path, ids }, random) {
  const revision = ids[random.below(10)];
  const entries = await lastModified(repo, { revision });
  const files = git(path, ["ls-tree", "-rz", "--name-only", revision]).split("\0").slice(0, -1);
  assert.deepEqual(entries.map((entry) => entry.path), files);
  for (const entry of entries.filter(() => random.chance(0.4))) {
    const format = "--format=%H %an %ae %at %ct";
    const { commit, author, authorDate, commitDate } = entry;
    assert.equal(
      `${commit} ${author.name} ${author.email} ${authorDate / 1000} ${commitDate / 1000}`,
      git(path, ["log", "-1", format, revision, "--", entry.path]),
    );
  }
}

for (const seed of seeds(2)) {
  Deno.test(`history queries agree with Git on random history ${seed}`, async (test) => {
    using scratch = scratchDir();
    const random = seededRandom(seed);
    for (const sample of randomStates(scratch, random, seed)) {
      await test.step(sample.state, async () => {
        using repo = await open(sample.path);
        for (let i = 0; i < 30; i++) await compareRevList(repo, sample, random);
        for (let i = 0; i < 5; i++) await compareMergeBase(repo, sample, random);
        await compareAheadBehind(repo, sample, random);
        await compareLastModified(repo, sample, random);
        assert.deepEqual(repo.warnings, []);
      });
    }
  });

  Deno.test({
    name: `last-modified and ahead-behind print what Git 2.55 does on random history ${seed}`,
    ignore: !gitAtLeast(55),
    fn() {
      using scratch = scratchDir();
      const random = seededRandom(-seed);
      for (const { state, path, ids } of randomStates(scratch, random, seed)) {
        const flags = some(random, ["-r", "-t", "-z"], 3);
        if (random.chance(0.4)) flags.push(`--max-depth=${random.below(3)}`);
        const args = [
          "last-modified",
          ...flags,
          ids[random.below(10)],
          "--",
          ...some(random, PATHS, 3),
        ];
        const expected = tryGit(path, args);
        // Git aborts when skewed dates bring it to a commit twice.
        if (expected.code !== 0) assert.match(expected.stderr, /BUG/);
        else {assert.equal(
            gitchunk(path, args).stdout,
            expected.stdout,
            `${state}: ${args.join(" ")}`,
          );}
        const base = random.pick(ids);
        const format = `--format=%(ahead-behind:${base}) %(refname)`;
        assert.equal(
          gitchunk(path, ["ahead-behind", base]).stdout,
          tryGit(path, ["for-each-ref", format]).stdout,
        );
      }
    },
  });
}
