import assert from "node:assert/strict";
import { join } from "node:path";
import { precompose } from "../../lib/repository/precompose.ts";
import { aheadBehind, listCommits, openRepository, resolveRevision } from "../../mod.ts";
import { git, gitLines } from "../support/git.ts";
import { copyFixture, scratchDir } from "../support/scratch.ts";
import { pretendSystem } from "./support.ts";

const ON = { config: ["core.precomposeUnicode=true"] };
const decomposed = (text) => text.normalize("NFD");

/** Has folders list their names decomposed, as HFS+ does, and files open by either form. */
function macOsRules() {
  const patches = new DisposableStack();
  patches.use(pretendSystem("darwin"));
  const adapters = {
    lstatSync: (info) => info,
    readFileSync: (bytes) => bytes,
    readDirSync: (entries) => [...entries].map((it) => ({ ...it, name: decomposed(it.name) })),
  };
  for (const [name, adapt] of Object.entries(adapters)) {
    const original = Deno[name];
    Deno[name] = (path) => adapt(original(path.normalize("NFC")));
    patches.defer(() => Deno[name] = original);
  }
  return patches;
}

Deno.test("precompose() joins marks, and swaps no character for another", () => {
  assert.equal(precompose(decomposed("café/한글/が")), "café/한글/が");
  assert.equal(precompose("\u2126e\u0301\uf900"), "\u2126é\uf900");
});

Deno.test("on macOS, a loose ref hides its packed self, and is found by either form", async () => {
  using scratch = scratchDir();
  const path = copyFixture("sample.git", scratch.path);
  for (const name of ["café", "cafz", "é/packed"]) git(path, ["branch", name, "dev"]);
  git(path, ["pack-refs", "--all"]);
  for (const name of ["café", "é/loose"]) git(path, ["branch", "--force", name, "main"]);
  const namesIn = (folder) => gitLines(path, ["for-each-ref", "--format=%(refname)", folder]);
  const expected = [namesIn("refs/heads"), namesIn("refs/heads/é")];
  const ids = gitLines(path, ["rev-parse", "café", "é/packed"]);

  using _rules = macOsRules();
  using repo = await openRepository(path, ON);
  const listed = async (folder) =>
    (await aheadBehind(repo, "main", [folder])).map(({ ref }) => ref);
  assert.deepEqual(
    [await listed("refs/heads"), await listed(decomposed("refs/heads/é"))],
    expected,
  );
  const found = ["café", "é/packed"].map((name) => resolveRevision(repo, decomposed(name)));
  assert.deepEqual(await Promise.all(found), ids);
});

Deno.test("paths and the current folder are composed on macOS alone, and if the setting says so", async () => {
  using scratch = scratchDir();
  const gitDir = copyFixture("sample.git", scratch.at(".git"));
  git(gitDir, ["config", "core.bare", "false"]);
  const folder = join(scratch.path, decomposed("é"));
  Deno.mkdirSync(folder);
  async function commitsFor(paths, options) {
    using repo = await openRepository(folder, options);
    return (await Array.fromAsync(listCommits(repo, ["main"], { paths }))).map(({ id }) => id);
  }
  const paths = ["a.ts", decomposed("../docs/guide/café.md")];
  const expected = gitLines(gitDir, ["rev-list", "main", "--", "é/a.ts", "docs/guide/café.md"]);
  for (
    const [os, options, commits] of [
      ["darwin", ON, expected],
      ["darwin", {}, []],
      ["linux", ON, []],
    ]
  ) {
    using _system = pretendSystem(os);
    assert.deepEqual(await commitsFor(paths, options), commits);
  }
});
