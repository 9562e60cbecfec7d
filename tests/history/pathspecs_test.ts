import assert from "node:assert/strict";
import { changedPaths, countCommits, lastModified, listCommits } from "../../lib/history/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitAtLeast, gitLines, tryGit } from "../support/git.ts";
import { seededRandom, seeds } from "../support/random.ts";
import { scratchDir } from "../support/scratch.ts";
import { randomPathHistory, randomPathspecs, START_FOLDERS } from "./random_paths.ts";
import { buildRepository, idOf, idsOf, open } from "./support.ts";

/** Calls `check` with random pathspecs from random folders, half of them with filters at hand. */
async function forRandomPathspecs(check) {
  for (const seed of seeds(2)) {
    using scratch = scratchDir();
    const random = seededRandom(seed);
    const path = scratch.at("r");
    const ids = randomPathHistory(path, random, 40);
    for (let round = 0; round < 80; round++) {
      if (round === 40) git(path, ["commit-graph", "write", "--reachable", "--changed-paths"]);
      const start = random.pick(START_FOLDERS);
      const paths = randomPathspecs(random, start);
      const cwd = `${path}/${start}`;
      using repo = await open(cwd);
      const label = `seed ${seed}, in "${start}": ${JSON.stringify(paths)}`;
      await check({ repo, cwd, paths, random, revision: random.pick(ids), label });
    }
  }
}

Deno.test(
  "random pathspecs give Git's commits",
  () =>
    forRandomPathspecs(async ({ repo, cwd, paths, revision, label }) => {
      const expected = gitLines(cwd, ["rev-list", revision, "--", ...paths]);
      assert.deepEqual(await idsOf(listCommits(repo, [revision], { paths })), expected, label);
      assert.equal((await countCommits(repo, [revision], { paths })).count, expected.length, label);
    }),
);

Deno.test(
  "random pathspecs give Git's last changes",
  { ignore: !gitAtLeast(55) },
  () =>
    forRandomPathspecs(async ({ repo, cwd, paths, random, revision, label }) => {
      // From a folder with a special name, Git takes plain names for patterns too.
      const isPlainFolder = !cwd.endsWith("[id]/");
      const depth = isPlainFolder ? random.pick([-1, -1, -1, 0, 1]) : -1;
      // Git lists some of the folders in an excluded one if a later exclusion concerns them too.
      const exclusions = paths.filter((path) => /^:\/?[!^]|exclude/.test(path));
      const showTrees = random.chance(0.4) && exclusions.length < 2 && isPlainFolder;
      const flags = [`--max-depth=${depth}`, ...showTrees ? ["-t"] : []];
      const theirs = tryGit(cwd, ["last-modified", "-z", ...flags, revision, "--", ...paths]);
      const maxDepth = depth < 0 ? Infinity : depth;
      const ours = lastModified(repo, { revision, paths, maxDepth, showTrees });
      if (theirs.code !== 0) {
        // In a folder with a special name, Git takes plain names for patterns too.
        if (cwd.endsWith("[id]/")) return void await ours.catch(() => {});
        return await assert.rejects(ours, /limit on the depth/, label);
      }
      const tracked = (await ours).filter(({ status }) => status === "tracked");
      assert.deepEqual(
        tracked.map(({ commit, path }) => `${commit}\t${path}`).sort(),
        theirs.stdout.split("\0").slice(0, -1).sort(),
        `${label} ${flags}`,
      );
    }),
);

Deno.test("random wildcards match the bytes that Git matches", async () => {
  using scratch = scratchDir();
  const random = seededRandom(1);
  const word = (pieces, most) =>
    Array.from({ length: 1 + random.below(most) }, () => random.pick(pieces)).join("");
  const letters = [..."ab-]![:^\\*1A é\v"];
  const files = Array.from(
    { length: 400 },
    () => Array.from({ length: 1 + random.below(3) }, () => word(letters, 2)).join("/"),
  );
  // In a folder that is named like a pattern's only star, Git skips a byte of the pattern.
  const names = [...files.filter((file) => !/\*[^/]*\//.test(file)), ...letters];
  const path = buildRepository(scratch.at("r"), [
    ["main", [], 10, Object.fromEntries(names.map((file) => [file, "1"]))],
  ]);
  const classes = ["alpha", "space", "punct", "upper", "cntrl", "none"].map((it) => `[:${it}:]`);
  const set = () => `[${word([...letters, "-", "-", ...classes], 4)}]`;
  using repo = await open(path);
  for (let round = 0; round < 150 * seeds(2).length; round++) {
    const pieces = [...letters, "*", "*", "**", "**/", "?", "/", "/", set(), set(), set(), set()];
    const paths = [random.pick([":(top)", ":(top,glob)"]) + word(pieces, 4)];
    const { changes } = await changedPaths(repo, ["main"], { paths, root: true });
    const flags = ["-r", "-z", "--root", "--name-only", "--no-commit-id"];
    const expected = git(path, ["diff-tree", ...flags, "main", "--", ...paths]);
    assert.equal(changes.map(({ path }) => `${path}\0`).join(""), expected, paths[0]);
  }
});

function site(scratch) {
  const path = buildRepository(scratch.at("r"), [
    ["main", [], 10, { "pages/[slug].md": "1", "pages/s.md": "1", ":!odd": "1", top: "1" }],
    ["main", [], 20, { "pages/s.md": "2", "app/[id]/page.ts": "1" }],
    ["main", [], 30, { top: "2", vendor: { gitlink: "1".repeat(40) } }],
  ], { bare: false });
  git(path, ["--literal-pathspecs", "checkout", "-q", "main", "--", "pages", "top"]);
  return path;
}

Deno.test("a name of the revision stays a name, unless it is given with magic", async () => {
  using scratch = scratchDir();
  const path = site(scratch);
  using repo = await open(path);
  const history = (given) => idsOf(listCommits(repo, ["main"], { paths: [given] }));
  const gits = (...args) => gitLines(path, [...args.slice(1), "rev-list", "main", "--", args[0]]);
  for (const name of ["pages/[slug].md", ":!odd", "app/[id]"]) {
    assert.deepEqual(await history(name), gits(name, "--literal-pathspecs"), name);
  }
  for (const pattern of [":(glob)pages/[slug].md", "app/[id]/*.ts"]) {
    assert.deepEqual(await history(pattern), gits(pattern), pattern);
  }
  assert.notDeepEqual(await history("pages/[slug].md"), gits("pages/[slug].md"));

  using inner = await open(`${path}/pages`);
  const paths = [":!../top"];
  assert.deepEqual(
    await idsOf(listCommits(inner, ["main"], { paths: [":/", ...paths] })),
    gitLines(`${path}/pages`, ["rev-list", "main", "--", ":/", ...paths]),
  );
});

Deno.test("lastModified reports a pattern that selects nothing, and never an exclusion", async () => {
  using scratch = scratchDir();
  const path = site(scratch);
  using repo = await open(path);
  const paths = ["t*", "*.txt", "vendor/*.c", ":!none", ":!*.png", "pages/s.md", ":!pages"];
  const [top, ...others] = await lastModified(repo, { paths });
  assert.deepEqual([top.path, top.commit], ["top", idOf(path, "main")]);
  assert.deepEqual(others, [
    { path: "*.txt", status: "untracked" },
    { path: "vendor/*.c", status: "in-submodule", submodule: "vendor" },
  ]);
});

Deno.test("unsupported and malformed magic is refused by name", async () => {
  using scratch = scratchDir();
  using repo = await open(site(scratch));
  const cases = {
    ":(icase)top": /"icase" is not supported/,
    ":(top,attr:text)top": /"attr:text" is not supported/,
    ":#top": /"#" is not supported/,
    ":(glob": /no closing/,
    ":(glob,literal)top": /cannot be combined/,
  };
  for (const [given, message] of Object.entries(cases)) {
    await assert.rejects(lastModified(repo, { paths: [given] }), { code: "pathspec", message });
  }
});

Deno.test("commands read patterns without --, and the variables for them, as Git does", () => {
  using scratch = scratchDir();
  const path = site(scratch);
  const cases = [
    ["rev-list main *.md"],
    ["rev-list main :(glob)*/s.md :!top"],
    ["rev-list main :/top"],
    ["rev-list main :!none"],
    ["--literal-pathspecs rev-list main -- *.md"],
    ["rev-list main -- *.md :!x", "GIT_LITERAL_PATHSPECS"],
    ["rev-list main -- *.md t*", "GIT_GLOB_PATHSPECS"],
    ["rev-list main -- *.md :(glob)t*", "GIT_NOGLOB_PATHSPECS"],
  ];
  for (const [line, variable] of cases) {
    const env = variable ? { [variable]: "1" } : {};
    const permissions = ["--allow-read", "--allow-env"];
    const ours = gitchunk(path, line.split(" "), { env, permissions });
    const theirs = tryGit(path, line.split(" "), { env });
    assert.deepEqual([ours.code, ours.stdout], [theirs.code, theirs.stdout], line);
  }
});

Deno.test("the filters spare the trees of commits outside a pattern's fixed part", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [
    ["main", [], 10, { "docs/a.md": "1" }],
    ...[20, 30, 40].map((date) => ["main", [], date, { "src/a.md": `${date}` }]),
  ]);
  git(path, ["commit-graph", "write", "--reachable", "--changed-paths"]);
  const tree = idOf(path, "main~1^{tree}");
  Deno.removeSync(`${path}/objects/${tree.slice(0, 2)}/${tree.slice(2)}`);
  using repo = await open(path);
  const history = (...paths) => idsOf(listCommits(repo, ["main"], { paths }));
  assert.deepEqual(await history("docs/*.md", ":!*.png"), [idOf(path, "main~3")]);
  await assert.rejects(history("*.md"), { name: "MissingObjectError" });
});

Deno.test("a pattern of many stars does not backtrack", async () => {
  using scratch = scratchDir();
  const name = "a".repeat(200);
  const path = buildRepository(scratch.at("r"), [["main", [], 10, { [`${name}/${name}`]: "1" }]]);
  using repo = await open(path);
  const count = async (given) => (await countCommits(repo, ["main"], { paths: [given] })).count;
  assert.equal(await count(`${"*a".repeat(100)}b`), 0);
  assert.equal(await count(`${"*a".repeat(100)}`), 1);
  assert.equal(await count(`:(glob)${"**/".repeat(50)}${"*a".repeat(50)}b`), 0);
});

Deno.test("the listed differences from Git's pathspecs hold", { ignore: !gitAtLeast(55) }, () => {
  using scratch = scratchDir();
  const files = { "*/ab": "1", "*/xb": "1", "docs/a/b.ts": "1", "[id]/a": "1" };
  const path = buildRepository(scratch.at("r"), [["main", [], 10, files]], { bare: false });
  Deno.mkdirSync(`${path}/[id]`);
  const cases = [
    ["last-modified -r -- */ab", ["*/ab"], ["*/ab", "*/xb"]],
    ["last-modified -r -t -- docs :!docs :!*.ts", ["docs"], ["docs", "docs/a"]],
    ["-C [id] last-modified -- a", ["[id]/a"], []],
    ["last-modified -r -- DOCS", [], ["docs/a/b.ts"], { GIT_ICASE_PATHSPECS: "1" }],
  ];
  const listed = ({ stdout }) => (stdout.match(/(?<=\t).*/g) ?? []).sort();
  for (const [line, ours, theirs, env] of cases) {
    const permissions = ["--allow-read", "--allow-env"];
    assert.deepEqual(listed(gitchunk(path, line.split(" "), { env, permissions })), ours, line);
    assert.deepEqual(listed(tryGit(path, line.split(" "), { env })), theirs, line);
  }
});

Deno.test("a path that has lost its stray bytes gives a warning, and a wildcard finds the name", async () => {
  using scratch = scratchDir();
  const files = { '"caf\\351"': "1", "real\ufffd": "1" };
  const path = buildRepository(scratch.at("r"), [["root"], ["main", ["root"], 2000, files]]);
  const ask = async (name) => {
    using repo = await open(path);
    const ids = await idsOf(listCommits(repo, ["main"], { paths: [name] }));
    return [ids.length, repo.warnings.filter((text) => text.includes("not UTF-8")).length];
  };
  assert.deepEqual(await ask("caf\ufffd"), [0, 1]);
  assert.deepEqual(await ask("caf?"), [1, 0]);
  assert.deepEqual(await ask("real\ufffd"), [1, 0]);
});
