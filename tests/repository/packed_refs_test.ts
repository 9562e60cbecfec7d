// Compares the reading of packed-refs with Git's, in files that are too large to be kept in memory.
import assert from "node:assert/strict";
import { runAtOnce } from "../../lib/core/steps.ts";
import { openLocalRepository } from "../../lib/repository/open.ts";
import { countCommits, openRepository, writeCommitGraph } from "../../mod.ts";
import { git, gitAtLeast, gitLines, initRepository, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";

const HEADER = "# pack-refs with: peeled fully-peeled sorted \n";
const FORMAT = "--format=%(objectname) %(refname)";
const lines = (refs) => refs.map(({ id, name }) => `${id} ${name}`);

/** Makes 6 MB of records, a third of them tags. Their lengths vary, so that reads end anywhere. */
function sample(scratch, hash = "sha1") {
  const path = initRepository(scratch.at("r"), { hash });
  const tree = git(path, ["mktree"]);
  const commits = ["a", "b", "c", "d"].map((text) => git(path, ["commit-tree", "-m", text, tree]));
  git(path, ["tag", "-a", "-m", "Tag", "v1", commits[1]]);
  const tag = git(path, ["rev-parse", "v1"]);
  git(path, ["tag", "-d", "v1"]);
  const names = Array.from({ length: 12_000 }, (_, i) => {
    const folder = i % 3 === 0 ? "tags" : "heads";
    return `refs/${folder}/${i}/${"x".repeat(1 + i % 241)}/${"y".repeat(250)}/v${i}.0`;
  }).sort();
  const records = names.map((name) =>
    name.startsWith("refs/tags/") ? `${tag} ${name}\n^${commits[1]}\n` : `${commits[0]} ${name}\n`
  );
  const write = (text) => Deno.writeTextFileSync(`${path}/packed-refs`, text);
  write(HEADER + records.join(""));
  return { path, commits, names, records, write };
}

function scanned(repo, prefix) {
  const found = [];
  runAtOnce(repo.refs.scan(prefix, ({ id, name }) => found.push(`${id.toHex()} ${name}`)));
  return found;
}

Deno.test("a middling file gives the same refs in place and, after many uses, from memory", () => {
  using scratch = scratchDir();
  const { path, names, records, write } = sample(scratch);
  write(HEADER + records.slice(0, 2000).join(""));
  const expected = gitLines(path, ["for-each-ref", FORMAT]);
  using repo = openLocalRepository(path);
  for (let i = 0; i < 2000; i += 50) {
    const prefix = names[i].slice(0, names[i].indexOf("/x") + 1);
    assert.deepEqual(scanned(repo, prefix), [expected[i]]);
  }
  write(HEADER + records.slice(1000, 3000).join(""));
  assert.deepEqual(scanned(repo, "refs/"), gitLines(path, ["for-each-ref", FORMAT]));
});

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`a large ${hash} file is listed and searched as by Git, under loose refs`, () => {
    using scratch = scratchDir();
    const { path, commits, names } = sample(scratch, hash);
    for (const name of [names[0], names[5000], names.at(-1), "refs/a", "refs/heads/5x", "refs/z"]) {
      git(path, ["update-ref", name, commits[2]]);
    }
    using repo = openLocalRepository(path);
    for (const prefix of ["refs/", "refs/tags/", "refs/heads/77/", "refs/none/"]) {
      const expected = gitLines(path, ["for-each-ref", FORMAT, prefix]);
      assert.deepEqual(scanned(repo, prefix), expected);
    }
    for (const line of gitLines(path, ["for-each-ref", FORMAT]).filter((_, i) => i % 61 === 0)) {
      const [id, name] = line.split(" ");
      assert.equal(repo.refs.resolve(name), id);
      assert.equal(repo.refs.resolve(`${name}0`), undefined);
    }
    assert.equal(repo.refs.list("refs/tags/")[0].peeled, commits[1]);
    assert.equal(runAtOnce(repo.refs.findMisplaced()), undefined);
  });
}

Deno.test("the same refs are scanned from a reftable", { ignore: !gitAtLeast(46) }, () => {
  using scratch = scratchDir();
  const { path, commits, names } = sample(scratch);
  git(path, ["refs", "migrate", "--ref-format=reftable"]);
  git(path, ["update-ref", names[5000], commits[2]]);
  git(path, ["update-ref", "-d", names[5001]]);
  // A migration records no peeled IDs, but an update does.
  git(path, ["update-ref", "refs/tags/+first", names.at(-1)]);
  git(path, ["symbolic-ref", "refs/heads/5x", names[7]]);
  using repo = openLocalRepository(path);
  for (const prefix of ["refs/", "refs/tags/", "refs/heads/77/", "refs/none/"]) {
    assert.deepEqual(scanned(repo, prefix), gitLines(path, ["for-each-ref", FORMAT, prefix]));
  }
  assert.equal(repo.refs.list("refs/tags/")[0].peeled, commits[1]);
});

Deno.test("a large file may be unsorted, be replaced, or have a name longer than a read", () => {
  using scratch = scratchDir();
  const { path, commits, names, records, write } = sample(scratch);
  using repo = openLocalRepository(path);
  const long = `${commits[3]} refs/long/${"z".repeat(200_000)}\n`;
  for (
    const text of [
      records.toReversed().join(""),
      HEADER + records.toSpliced(8000, 0, long).join(""),
    ]
  ) {
    write(text);
    assert.deepEqual(lines(repo.refs.list()), gitLines(path, ["show-ref"]));
    assert.equal(repo.refs.resolve(names[7999]), commits[0]);
  }

  // A scan goes on with the file that it began with.
  write(HEADER + records.join(""));
  let count = 0;
  const steps = repo.refs.scan("refs/", () => count++);
  while (count === 0) steps.next();
  git(path, ["update-ref", "-d", names.at(-1)]);
  runAtOnce(steps);
  assert.equal(count, names.length);
  assert.equal(repo.refs.resolve(names.at(-1)), undefined);
});

Deno.test("junk, a cut line and a misplaced ref are found deep in a large file", () => {
  using scratch = scratchDir();
  const { path, commits, names, records, write } = sample(scratch);
  using repo = openLocalRepository(path);
  const damaged = ["junk\n", "\n", `${commits[0]}\n`, `^${commits[0]}x\n`]
    .map((line) => records.toSpliced(7000, 0, line).join(""));
  for (const text of [...damaged, records.join("").trim()]) {
    write(HEADER + text);
    assert.notEqual(tryGit(path, ["show-ref"]).code, 0);
    assert.throws(() => scanned(repo, "refs/"), { code: "packed-refs-syntax" });
  }
  write(HEADER + records.toSpliced(7000, 0, records[10]).join(""));
  assert.equal(runAtOnce(repo.refs.findMisplaced()), names[10]);
});

Deno.test("a packed name is sound exactly if Git allows it", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"));
  const pieces = ["a", ".", "/", "@", "{", ".lock", ".log"];
  const pairs = pieces.flatMap((a) => pieces.map((b) => a + b));
  const middles = [...pieces, ...pairs, ..."~^:?*[\\ \t\x7f\x01é"];
  const names = new Set(middles.flatMap((it) => [`refs/x${it}`, `refs/x${it}y`]));
  const id = "1".repeat(40);
  const text = [...names].map((name) => `${id} ${name}\n`).join("");
  Deno.writeTextFileSync(`${path}/packed-refs`, `${text}${"0".repeat(40)} refs/zero\n`);
  using repo = openLocalRepository(path);
  const allowed = [...names].filter((name) => tryGit(path, ["check-ref-format", name]).code === 0);
  assert.deepEqual(repo.refs.list().map(({ name }) => name), allowed.sort());
  assert.equal(repo.refs.listBroken().length, names.size - allowed.length + 1);
});

Deno.test("many refs to few objects give Git's count and graph, and a warning each", async () => {
  using scratch = scratchDir();
  const { path, commits, names, records, write } = sample(scratch);
  git(path, ["update-ref", names[9], commits[2]]);
  const warnings = [];
  using repo = await openRepository(path, { onWarning: (it) => warnings.push(it) });
  for (const group of ["--all", "--branches", "--tags"]) {
    const { count } = await countCommits(repo, [group]);
    assert.equal(count, Number(git(path, ["rev-list", "--count", group])));
  }

  const lost = ["refs/x", "refs/y"].map((name) => `${"1".repeat(40)} ${name}\n`);
  write(HEADER + [...records, ...lost].join(""));
  await assert.rejects(countCommits(repo, ["--all"]), /the ref refs\/x leads to it/);
  const graph = `${path}/objects/info/commit-graph`;
  await writeCommitGraph(repo, { from: "reachable" });
  const ours = Deno.readFileSync(graph);
  Deno.removeSync(graph);
  git(path, ["commit-graph", "write", "--reachable"]);
  assert.deepEqual(ours, Deno.readFileSync(graph));
  assert.deepEqual(warnings.map((it) => it.split("leaving out ")[1]), ["refs/x", "refs/y"]);
});
