import assert from "node:assert/strict";
import { lastModified } from "../../lib/history/mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitAtLeast, gitLines, initRepository, tryGit } from "../support/git.ts";
import { seededRandom, seeds } from "../support/random.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";
import { asRows, buildMovingHistory, plainDates } from "./plain_dates.ts";
import { buildRepository, idOf, open, savedForms } from "./support.ts";

const EVERYTHING = { created: true, showTrees: true };
const WRITE_GRAPH = ["commit-graph", "write", "--reachable", "--changed-paths"];

const asLine = ({ boundary, commit, path }) => `${boundary ? "^" : ""}${commit}\t${path}`;

for (const seed of seeds(4)) {
  Deno.test(`both dates are those of a plain walk on random history ${seed}`, async () => {
    using scratch = scratchDir();
    const random = seededRandom(seed);
    const path = scratch.at("full");
    const ids = buildMovingHistory(path, random, 40, { hash: seed % 2 ? "sha1" : "sha256" });
    const plain = plainDates(path);
    const ignoreRevs = ids.filter(() => random.chance(0.3));
    const variants = [{}, { follow: true }, { ignoreRevs }, { follow: true, ignoreRevs }];
    using repo = await open(path);
    for (const hasGraph of [false, true]) {
      if (hasGraph) git(path, WRITE_GRAPH);
      for (const options of variants) {
        const revision = ids.at(-1 - random.below(10));
        const expected = plain(revision, options);
        const found = await lastModified(repo, { ...EVERYTHING, ...options, revision });
        assert.deepEqual(asRows(found), expected);
        const lastOnly = await lastModified(repo, { showTrees: true, ...options, revision });
        assert.deepEqual(lastOnly, found.map(({ created: _, ...rest }) => rest));
        for (const one of expected.filter(() => random.chance(0.2))) {
          const single = { created: true, ...options, revision, paths: [one[0]], maxDepth: 0 };
          assert.deepEqual(asRows(await lastModified(repo, single)), [one]);
        }
      }
    }

    git(path, ["config", "uploadpack.allowFilter", "true"]);
    const cloning = ["clone", "-q", "--bare", "--depth=6", "--filter=blob:none"];
    git(scratch.path, [...cloning, `file://${path}`, "cut"]);
    using clone = await open(scratch.at("cut"));
    const found = await lastModified(clone, { ...EVERYTHING, ...variants[3] });
    assert.deepEqual(asRows(found), plainDates(scratch.at("cut"))(ids.at(-1), variants[3]));
    const ends = Deno.readTextFileSync(scratch.at("cut/shallow"));
    for (const { commit, shallow } of found.flatMap((entry) => [entry, entry.created])) {
      assert.equal(shallow, ends.includes(commit) && commit !== ids[0]);
    }
  });

  Deno.test({
    name: `ranges and counts give what Git 2.55 does on random history ${seed}`,
    ignore: !gitAtLeast(55),
    async fn() {
      using scratch = scratchDir();
      const random = seededRandom(-seed);
      const { path } = scratch;
      const ids = buildMovingHistory(path, random, 40, { skew: seed % 2 ? 0 : 0.1 });
      const asked = ["-c", "core.quotePath=false", "last-modified", "-r", "-t"];
      using repo = await open(path);
      for (let i = 0; i < 24; i++) {
        const [a, b, tip] = [random.pick(ids), random.pick(ids), ids.at(-1 - random.below(15))];
        const forms = [[tip], [`${a}..${tip}`], [`^${a}`, tip, `^${b}`], [`${tip}^!`]];
        const revision = random.pick(forms);
        const maxCount = random.chance(0.5) ? random.below(12) : undefined;
        const args = [...asked, ...maxCount === undefined ? [] : [`-n${maxCount}`], ...revision];
        const expected = tryGit(path, args);
        // Git aborts when skewed dates bring it to a commit twice.
        if (expected.stderr.includes("BUG")) continue;
        if (i % 8 === 0) assert.equal(gitchunk(path, args).stdout, expected.stdout, args.join(" "));
        const found = await lastModified(repo, { ...EVERYTHING, revision, maxCount });
        const lines = expected.stdout.split("\n").slice(0, -1);
        assert.deepEqual(found.map(asLine).sort(), lines.sort(), args.join(" "));
      }
    },
  });
}

Deno.test("a range or a count bounds the creation too, with or without a graph", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.path, [
    ["root", [], 1000, { old: "1", edited: "1" }],
    ["fork", ["root"], 2000, { late: "1" }],
    ["ahead1", ["fork"], 3000, { other: "1" }],
    ["ahead2", ["ahead1"], 4000, { other: "2" }],
    ["main", ["ahead2"], 5000, { other: "3" }],
    ["first", ["fork"], 6000, { added: "1" }],
    ["topic", ["first"], 7000, { added: "2", edited: "2" }],
  ]);
  const [fork, first, topic] = ["fork", "first", "topic"].map((name) => idOf(path, name));
  const expected = `${topic} ${first}\tadded\n${topic} ^${fork}\tedited\n` +
    `^${fork} ^${fork}\tlate\n^${fork} ^${fork}\told\n`;
  const sorted = (text) => text.split("\n").sort();
  const print = (...args) => sorted(gitchunk(path, ["last-modified", "--created", ...args]).stdout);
  assert.deepEqual(print("main..topic"), sorted(expected));
  git(path, WRITE_GRAPH);
  assert.deepEqual(print("topic", "--not", "main"), sorted(expected));
  assert.deepEqual(print("--max=1", "--rec", "-2", "topic"), sorted(expected));

  using repo = await open(path);
  assert.deepEqual(await lastModified(repo, { revision: "main..main" }), []);
  await assert.rejects(lastModified(repo, { revision: "main...topic" }), {
    code: "unsupported-revision",
  });
  await assert.rejects(lastModified(repo, { revision: "main^{tree}" }), {
    code: "wrong-object-type",
  });
});

Deno.test("a file of ignored commits is read as git blame reads it", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("repo"), [
    ["root", [], 1000, { "docs/page": "1\n" }],
    ["edit", ["root"], 2000, { "docs/page": "2\n" }],
    ["bulk", ["edit"], 3000, { "docs/page": "2 \n", "docs/new": "1\n" }],
    ["main", ["bulk"], 4000, { "docs/page": "2  \n" }],
  ], { bare: false });
  git(path, ["checkout", "-q", "main", "--", "."]);
  git(path, ["tag", "-a", "-m", "Tag", "tagged", "main"]);
  const [edit, bulk, tag] = ["edit", "bulk", "tagged"].map((name) => idOf(path, name));
  const text = `# Bulk\r\n\r\n  ${bulk.toUpperCase()}\t# why\r\n${"1".repeat(40)}\n${tag}`;
  Deno.writeTextFileSync(`${path}/revs`, text);
  const blamed = (file) =>
    git(`${path}/docs`, ["blame", "-l", "--ignore-revs-file=revs", "main", "--", file]).slice(
      0,
      40,
    );
  assert.deepEqual([blamed("new"), blamed("page")], [bulk, edit]);

  using repo = await open(`${path}/docs`);
  const found = await lastModified(repo, { ignoreRevsFile: "revs" });
  assert.deepEqual(found.map(({ commit }) => commit), [bulk, edit]);
  const flags = ["--ignore-revs-file=absent", "--ignore-revs-file=", "--ignore-rev=main"];
  const printed = gitchunk(path, ["last-modified", ...flags, "--ignore-rev", "bulk", "docs/page"]);
  assert.equal(printed.stdout, `${edit}\tdocs/page\n`);

  for (const bytes of savedForms(`${bulk} # why\n${tag}\n`)) {
    Deno.writeFileSync(`${path}/revs`, bytes);
    assert.deepEqual(await lastModified(repo, { ignoreRevsFile: "revs" }), found);
  }

  Deno.writeTextFileSync(`${path}/revs`, `\n${bulk.slice(0, 12)}\n`);
  await assert.rejects(lastModified(repo, { ignoreRevsFile: "revs" }), /revs": line 2 is not/);
  await assert.rejects(lastModified(repo, { ignoreRevsFile: "absent" }), { code: "not-found" });
  await assert.rejects(lastModified(repo, { ignoreRevs: ["typo"] }), { code: "unknown-revision" });
  await assert.rejects(lastModified(repo, { ignoreRevsFile: 1 }), RangeError);
});

Deno.test("the mailmap applies to both authors, with read permission alone", () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.path, [
    ["root", [], 1000, { page: "1" }],
    ["main", ["root"], 2000, { page: "2" }],
  ], { bare: false });
  Deno.writeTextFileSync(`${path}/.mailmap`, "Anne <anne@example.invalid> <ann@example.invalid>\n");
  const permissions = [`--allow-read=${path},${ROOT}`];
  const authors = (...flags) => {
    const args = ["last-modified", "--json", "--created", ...flags];
    const [entry] = JSON.parse(gitchunk(path, args, { permissions }).stdout);
    return [entry, entry.created].map(({ author }) => `${author.name} ${author.email}`);
  };
  assert.deepEqual(authors("--mailmap"), gitLines(path, ["log", "--format=%aN %aE"]));
  assert.deepEqual(authors(), gitLines(path, ["log", "--format=%an %ae"]));
});

/** Checks out `top` with the submodule `lib/sub`, which has `inner`, and one that is left out. */
function checkOutSubmodules(scratch) {
  const inner = buildRepository(scratch.at("top/lib/sub/inner"), [
    ["main", [], 1000, { deep: "1" }],
  ], { bare: false });
  const sub = buildRepository(scratch.at("top/lib/sub"), [
    ["root", [], 2000, { "a": "1", "docs/b": "1", "inner": { gitlink: idOf(inner, "main") } }],
    ["pinned", ["root"], 3000, { a: "2" }],
    ["main", ["pinned"], 4000, { a: "3", later: "1" }],
  ], { bare: false });
  const top = buildRepository(scratch.at("top"), [
    ["root", [], 5000, { "lib/sub": { gitlink: idOf(sub, "root") }, "z": "1" }],
    ["main", ["root"], 6000, {
      "absent": { gitlink: "1".repeat(40) },
      "lib/sub": { gitlink: idOf(sub, "pinned") },
    }],
  ], { bare: false });
  return { top, sub, inner };
}

Deno.test("checked-out submodules are entered at their recorded commits", async () => {
  using scratch = scratchDir();
  const { top, sub, inner } = checkOutSubmodules(scratch);
  using repo = await open(top);
  const ask = async (options) =>
    (await lastModified(repo, { recurseSubmodules: true, ...options }))
      .map((entry) => [entry.path, entry.commit ?? entry.status, entry.submodule, entry.boundary]);
  const row = (path, commit, submodule, boundary) => [path, commit, submodule, boundary];
  const a = row("lib/sub/a", idOf(sub, "pinned"), "lib/sub");
  assert.deepEqual(await ask({}), [
    row("absent", idOf(top, "main")),
    a,
    row("lib/sub/docs/b", idOf(sub, "root"), "lib/sub"),
    row("lib/sub/inner/deep", idOf(inner, "main"), "lib/sub/inner"),
    row("z", idOf(top, "root")),
  ]);
  assert.deepEqual(await ask({ paths: ["lib/sub/a", "lib/sub/later", "absent/x"] }), [
    a,
    row("lib/sub/later", "untracked"),
    row("absent/x", "in-submodule", "absent"),
  ]);
  assert.deepEqual(await ask({ paths: ["lib/sub"], maxDepth: 0 }), [
    row("lib/sub", idOf(top, "main")),
  ]);
  assert.deepEqual(await ask({ paths: ["lib"], revision: "root..main" }), [
    a,
    row("lib/sub/docs/b", idOf(sub, "root"), "lib/sub", true),
    row("lib/sub/inner/deep", idOf(inner, "main"), "lib/sub/inner", true),
  ]);
  assert.deepEqual(await ask({ paths: ["lib/sub/a"], ignoreRevs: [idOf(sub, "pinned")] }), [
    row("lib/sub/a", idOf(sub, "root"), "lib/sub"),
  ]);
  assert.deepEqual(repo.warnings, []);

  const args = ["last-modified", "--recurse-submodules", "--created", "--", "lib/sub/a"];
  const printed = gitchunk(top, args, { permissions: [`--allow-read=${top},${ROOT}`] });
  assert.equal(printed.stdout, `${idOf(sub, "pinned")} ${idOf(sub, "root")}\tlib/sub/a\n`);
});

Deno.test("a range leaves out a submodule's past when the excluded side has moved it on", async () => {
  using scratch = scratchDir();
  const sub = buildRepository(scratch.at("top/sub"), [
    ["root", [], 1000, { a: "1" }],
    ["pinned", ["root"], 2000, { b: "1" }],
    ["main", ["pinned"], 3000, { c: "1" }],
  ], { bare: false });
  const top = buildRepository(scratch.at("top"), [
    ["fork", [], 4000, { sub: { gitlink: idOf(sub, "pinned") } }],
    ["topic", ["fork"], 5000, { page: "1" }],
    ["main", ["fork"], 6000, { sub: { gitlink: idOf(sub, "main") } }],
    ["unfetched", ["fork"], 7000, { sub: { gitlink: "1".repeat(40) } }],
  ], { bare: false });
  for (const [base, warning] of [["main", /^$/], ["unfetched", /"sub" lacks the commit 1{40}/]]) {
    using repo = await open(top);
    const found = await lastModified(repo, { revision: `${base}..topic`, recurseSubmodules: true });
    const inRange = found.filter(({ boundary }) => !boundary).map(({ path }) => path);
    assert.deepEqual(inRange, gitLines(top, ["diff", "--name-only", `${base}...topic`]));
    assert.match(repo.warnings.join(), warning);
  }
});

Deno.test("a submodule without its commit, or behind a link, is not entered", async () => {
  using scratch = scratchDir();
  const { top } = checkOutSubmodules(scratch);
  initRepository(`${top}/absent`, { bare: false });
  Deno.renameSync(`${top}/lib`, scratch.at("elsewhere"));
  Deno.symlinkSync(scratch.at("elsewhere"), `${top}/lib`);
  using repo = await open(top);
  assert.deepEqual(await lastModified(repo, { recurseSubmodules: true }), await lastModified(repo));
  assert.match(repo.warnings.join(), /^Not entering the submodule "absent": it lacks the commit/);
});

Deno.test("a pattern that selects nothing is told from a name that is absent", () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.path, [["main", [], 1000, { page: "1" }]]);
  const args = ["last-modified", "-r", "--", "*.txt", "gone"];
  assert.match(gitchunk(path, args).stderr, /No file matches "\*.txt" in HEAD\n.*"gone" is not in/);
  assert.match(gitchunk(path, ["--literal-pathspecs", ...args]).stderr, /"\*.txt" is not in HEAD/);
});

Deno.test("patterns, renames, ignored commits, submodules and mailmaps combine", () => {
  using scratch = scratchDir();
  const build = (name, more) => {
    const path = buildRepository(scratch.at(name), [
      ["root", [], 1000, { "old.md": "1", "draft.md": "d", "other.txt": "t" }],
      ["edit", ["root"], 2000, { "old.md": name }],
      ["move", ["edit"], 3000, { "old.md": null, "new.md": name }],
      ["main", ["move"], 4000, { "new.md": "formatted", ...more }],
    ], { bare: false });
    Deno.writeTextFileSync(`${path}/.mailmap`, `Of ${name} <ann@example.invalid>\n`);
    return path;
  };
  const sub = build("top/sub");
  const top = build("top", { sub: { gitlink: idOf(sub, "main") } });
  Deno.writeTextFileSync(`${top}/revs`, `${idOf(top, "main")}\n${idOf(sub, "main")}\n`);
  const flags =
    "-r --json --follow --created --recurse-submodules --ignore-revs-file=revs --mailmap";
  const args = ["last-modified", ...flags.split(" "), "--", "*.md", ":!*draft.md"];
  const { stdout } = gitchunk(top, args, { permissions: [`--allow-read=${top},${ROOT}`] });
  const rows = JSON.parse(stdout).map((
    { path, commit, created, author },
  ) => [path, commit, created.commit, author.name]);
  assert.deepEqual(rows, [
    ["new.md", idOf(top, "edit"), idOf(top, "root"), "Of top"],
    ["sub/new.md", idOf(sub, "edit"), idOf(sub, "root"), "Of top/sub"],
  ]);
});
