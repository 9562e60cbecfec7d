import assert from "node:assert/strict";
import { join } from "node:path";
import { gitchunk } from "../support/cli.ts";
import { damageChunkFile } from "../support/damage.ts";
import { git } from "../support/git.ts";
import { overwrite } from "../support/scratch.ts";
import { commitsDated, gitWrite, layersOf, randomRepository, verify, write } from "./support.ts";

const record = ({ CDAT }, index, field) => CDAT.offset + 36 * index + field;

/** Each sets a 32-bit number, and is reported at that place. */
const DAMAGE = {
  "fanout-order": ["OIDF", ({ OIDF }) => OIDF.offset + 800, 0],
  "fanout-count": ["OIDF", ({ OIDF }) => OIDF.offset + 1020, 2 ** 31],
  "id-order": ["OIDL", ({ OIDL }) => OIDL.offset + 20 * 9, 0],
  "tree-mismatch": ["CDAT", (chunks) => record(chunks, 3, 0), 0],
  "parent-mismatch": ["CDAT", (chunks) => record(chunks, 3, 20), 3],
  "parent-range": ["CDAT", (chunks) => record(chunks, 3, 20), 9999],
  "edge-range": ["CDAT", (chunks) => record(chunks, 3, 24), 2 ** 31 + 9999],
  "level": ["CDAT", (chunks) => record(chunks, 3, 28), 9999 * 4],
  "date-mismatch": ["CDAT", (chunks) => record(chunks, 3, 32), 5],
  "overflow-range": ["GDA2", ({ GDA2 }) => GDA2.offset + 12, 2 ** 31],
  "filter-offset": ["BIDX", ({ BIDX }) => BIDX.offset + 12, 2 ** 20],
  "filter-settings": ["BDAT", ({ BDAT }) => BDAT.offset, 9],
};

Deno.test("verifyCommitGraph() reports each kind of damage with its file, chunk and byte", async () => {
  using repository = randomRepository(1, 40);
  const { path, graph: file } = repository;
  gitWrite(path, ["--reachable", "--changed-paths"]);
  assert.deepEqual(await verify(path, { deep: true }), []);
  const sound = Deno.readFileSync(file);
  for (const [code, [chunk, placeOf, value]] of Object.entries(DAMAGE)) {
    overwrite(file, sound);
    const offset = damageChunkFile(file, (view, chunks) => {
      view.setUint32(placeOf(chunks), value);
      return placeOf(chunks);
    });
    const findings = await verify(path, { deep: true });
    const expected = { severity: "error", code, file, chunk, offset };
    assert.ok(
      findings.some((found) => Object.keys(expected).every((key) => found[key] === expected[key])),
      `${code} at ${offset} is not in ${JSON.stringify(findings)}`,
    );
  }
});

Deno.test("commit-graph verify lists all findings, as text or JSON, and exits 1", () => {
  using repository = randomRepository(2, 20);
  gitWrite(repository.path, ["--reachable"]);
  damageChunkFile(repository.graph, (view, chunks) => {
    view.setUint8(7, 1);
    for (const index of [2, 5]) view.setUint32(record(chunks, index, 0), 0);
  }, { sealed: false });
  const json = gitchunk(repository.path, ["commit-graph", "verify", "--json"]);
  const codes = JSON.parse(json.stdout).findings.map(({ code }) => code);
  assert.deepEqual([json.code, codes], [1, [
    "checksum",
    "base-count",
    "tree-mismatch",
    "tree-mismatch",
  ]]);
  const text = gitchunk(repository.path, ["commit-graph", "verify"]);
  assert.match(text.stderr, /commit-graph", chunk "CDAT", byte \d+: commit \w+ has tree/);
});

Deno.test("verifyCommitGraph() finds a corrected date below a parent's, and a pruned commit", async () => {
  using repository = randomRepository(3, 0);
  const [, id] = commitsDated(repository.path, [" 900 +0000", " 5 +0000"]);
  gitWrite(repository.path, ["--reachable"]);
  damageChunkFile(repository.graph, (view, { GDA2 }) => view.setBigUint64(GDA2.offset, 0n));
  Deno.removeSync(join(repository.path, "objects", id.slice(0, 2), id.slice(2)));
  assert.deepEqual((await verify(repository.path)).map(({ code }) => code), [
    "corrected-date",
    "missing-commit",
  ]);
});

Deno.test("verifyCommitGraph() checks a chain, or with shallow just its top", async () => {
  using repository = randomRepository(4, 20);
  const codes = async (options) => (await verify(repository.path, options)).map(({ code }) => code);
  gitWrite(repository.path, ["--reachable", "--split"]);
  repository.grow(2);
  gitWrite(repository.path, ["--reachable", "--split"]);
  const [base, top] = layersOf(repository);
  const text = Deno.readTextFileSync(repository.chain);
  damageChunkFile(base, (view, chunks) => view.setUint32(record(chunks, 0, 0), 0), {
    sealed: false,
  });
  assert.deepEqual(await codes({ shallow: true }), []);
  assert.deepEqual(await codes(), ["checksum", "tree-mismatch"]);
  overwrite(repository.chain, text.slice(41));
  assert.deepEqual(await codes(), ["base-mismatch"]);
  overwrite(repository.chain, text.replaceAll("\n", "\r\n"));
  assert.deepEqual(await codes(), ["chain-syntax"]);
  overwrite(repository.chain, text);
  overwrite(top, Deno.readFileSync(base));
  assert.equal((await codes())[0], "layer-name");
  Deno.removeSync(top);
  assert.deepEqual(await codes({ shallow: true }), ["missing-layer", "checksum", "tree-mismatch"]);
});

Deno.test("a deep verify tells a filter that hides a path from ones that Git has reason to write", async () => {
  using repository = randomRepository(5, 30, { bare: false });
  const { path } = repository;
  const file = join(path, ".git/objects/info/commit-graph");
  async function kinds() {
    assert.deepEqual(await verify(path), []);
    return [...new Set((await verify(path, { deep: true })).map((f) => `${f.severity} ${f.code}`))];
  }
  await write(path, { changedPaths: true, filterVersion: 2 });
  damageChunkFile(file, (view, { BDAT }) => view.setUint32(BDAT.offset, 1));
  assert.deepEqual(await kinds(), ["warning filter-unsigned-char"]);
  damageChunkFile(
    file,
    (view, { BDAT }) => new Uint8Array(view.buffer, BDAT.offset + 12, BDAT.size - 12).fill(0),
  );
  assert.deepEqual(await kinds(), ["error filter-content"]);
  damageChunkFile(
    file,
    (view, { BDAT }) => new Uint8Array(view.buffer, BDAT.offset + 12, BDAT.size - 12).fill(255),
  );
  assert.deepEqual(await kinds(), []);

  Deno.removeSync(file);
  const tree = git(path, ["mktree"], { stdin: `160000 commit ${"ab".repeat(20)}\tmodule\n` });
  git(path, ["update-ref", "refs/heads/module", git(path, ["commit-tree", "-mx", tree])]);
  Deno.writeTextFileSync(
    join(path, ".gitmodules"),
    '[submodule "m"]\npath = module\nurl = ./m\nignore = all\n',
  );
  gitWrite(path, ["--reachable", "--changed-paths"]);
  assert.deepEqual(await kinds(), ["warning filter-submodule"]);
});
