import assert from "node:assert/strict";
import { openLocalRepository } from "../../lib/repository/open.ts";
import { git, gitAtLeast, gitLines, initRepository } from "../support/git.ts";
import { copyFixture, overwrite, ROOT, scratchDir } from "../support/scratch.ts";

const FORMAT = "--format=%(objectname) %(refname)";
const lines = (refs) => refs.map(({ id, name }) => `${id} ${name}`);

function sample(scratch) {
  const path = initRepository(scratch.at("r"), { bare: false });
  const ids = [];
  for (const message of ["One", "Two"]) {
    git(path, ["commit", "-q", "--allow-empty", "-m", message]);
    ids.push(git(path, ["rev-parse", "HEAD"]));
  }
  const write = (name, text) => Deno.writeTextFileSync(`${path}/.git/${name}`, text);
  return { path, ids, write };
}

function agreesWithGit(path, prefix = "refs/") {
  using repo = openLocalRepository(path);
  const refs = repo.refs.list(prefix);
  assert.deepEqual(lines(refs), gitLines(path, ["for-each-ref", FORMAT, prefix]));
  for (const { name, id } of refs) assert.equal(repo.refs.resolve(name), id);
  assert.equal(repo.refs.resolve("HEAD"), git(path, ["rev-parse", "HEAD"]));
}

Deno.test("loose, packed, symbolic and broken refs are listed as by Git", () => {
  using scratch = scratchDir();
  const { path, ids: [one, two], write } = sample(scratch);
  const names = [
    "a-b",
    "a/b",
    "a0",
    "hidden",
    "newer",
    "\u{1f600}",
    "\uff21",
    ...Array(200).keys(),
  ];
  git(path, ["update-ref", "--stdin"], {
    stdin: names.map((name) => `create refs/heads/${name} ${one}\n`).join(""),
  });
  git(path, ["tag", "-a", "-m", "Tag", "v1"]);
  git(path, ["pack-refs", "--all"]);
  write("refs/heads/hidden", "garbage");
  write("refs/heads/newer", `${two.toUpperCase()}\r\nand more`);
  write("refs/heads/padded", `${two}\0\0`);
  Deno.symlinkSync("circle", `${path}/.git/refs/heads/circle`);
  write("refs/heads/glued", `${two}x`);
  write("refs/heads/zero", "0".repeat(40));
  for (const name of [".dot", "x.lock", "a b", "a~1", "a..b"]) write(`refs/heads/${name}`, two);
  write("refs/heads/dangling", "ref: refs/heads/none\n");
  write("refs/heads/loop", "ref: refs/heads/loop\n");
  write("OUTSIDE", two);
  for (let i = 1; i <= 5; i++) {
    write(`refs/hop${i}`, `ref: ${i === 1 ? "OUTSIDE" : `refs/hop${i - 1}`}\n`);
  }
  for (const prefix of ["refs/", "refs/heads/a/", "refs/tags/", "refs/none/"]) {
    agreesWithGit(path, prefix);
  }
  using repo = openLocalRepository(path);
  assert.equal(repo.refs.list("refs/tags/")[0].peeled, two);
  for (const name of ["refs/heads/hidden", "refs/heads/a", "refs/../HEAD"]) {
    assert.equal(repo.refs.resolve(name), undefined);
  }
});

Deno.test("packed-refs may be unsorted, is read again when it changes, and may not hold junk", () => {
  using scratch = scratchDir();
  const { path, ids: [one], write } = sample(scratch);
  using repo = openLocalRepository(path);
  const [a, z] = [`${one} refs/heads/a\n`, `${one} refs/heads/z\n`];
  const withCrlf = [a + z, `# pack-refs with: peeled sorted \n${a}${z}`]
    .map((text) => text.replaceAll("\n", "\r\n"));
  for (const text of [z + a, ...withCrlf, ""]) {
    write("packed-refs", text);
    assert.deepEqual(lines(repo.refs.list()), gitLines(path, ["for-each-ref", FORMAT]));
  }
  for (const text of [`${a}junk\n`, `# comment\n${a}`, a.trim(), `^${one}\n`, `${a}^${one}\r\n`]) {
    write("packed-refs", text);
    assert.throws(() => repo.refs.list(), { code: "packed-refs-syntax" });
  }
});

Deno.test("each worktree has its own HEAD and bisect refs", () => {
  using scratch = scratchDir();
  const { path, ids: [one, two] } = sample(scratch);
  const linked = scratch.at("linked");
  git(path, ["worktree", "add", "-q", "--detach", linked, one]);
  git(path, ["update-ref", "refs/bisect/main", two]);
  git(linked, ["update-ref", "refs/worktree/linked", one]);
  for (const [folder, other] of [[path, one], [linked, two]]) {
    agreesWithGit(folder);
    using repo = openLocalRepository(folder);
    assert.deepEqual(repo.refs.otherHeads().map((name) => repo.refs.resolve(name)), [other]);
  }
});

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`a stack of ${hash} reftables gives the refs that Git listed`, () => {
    using scratch = scratchDir();
    const path = copyFixture(`reftable/${hash}.git`, scratch.at("r"));
    Deno.mkdirSync(`${path}/objects`);
    const expected = Deno.readTextFileSync(`${ROOT}testdata/reftable/${hash}.refs`).trim().split(
      "\n",
    );
    using repo = openLocalRepository(path);
    const refs = repo.refs.list();
    assert.deepEqual(refs.map(({ id, name, peeled = "" }) => `${id} ${peeled} ${name}`), expected);
    for (const { name, id } of refs) assert.equal(repo.refs.resolve(name), id);
    assert.deepEqual(repo.refs.list("refs/tags/"), refs.slice(-1));
    assert.equal(repo.refs.resolve("refs/heads/b1"), undefined);
    assert.equal(repo.refs.currentBranch(), "refs/heads/main");

    const table = `${path}/reftable/${
      Deno.readTextFileSync(`${path}/reftable/tables.list`).split("\n")[0]
    }`;
    overwrite(table, Deno.readFileSync(table).subarray(0, -1));
    assert.throws(() => openLocalRepository(path).refs.list(), /cut short/);
    Deno.removeSync(table);
    assert.throws(() => openLocalRepository(path).refs.list(), /is missing/);
  });
}

Deno.test({
  name: "a linked worktree of a reftable repository has its own stack",
  ignore: !gitAtLeast(46),
  fn() {
    using scratch = scratchDir();
    const { path, ids: [one, two] } = sample(scratch);
    const linked = scratch.at("linked");
    git(path, ["refs", "migrate", "--ref-format=reftable"]);
    git(path, ["worktree", "add", "-q", "--detach", linked, one]);
    git(path, ["update-ref", "refs/bisect/main", two]);
    git(linked, ["update-ref", "refs/worktree/linked", one]);
    for (const folder of [path, linked]) agreesWithGit(folder);
  },
});
