// Writes indexes that are large enough for several windows, for workers and for background writes.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { generatePacks } from "../../bench/generate_packs.ts";
import { openRepository, writeMultiPackIndex } from "../../mod.ts";
import { git, gitAtLeast } from "../support/git.ts";
import { overwrite, scratchDir } from "../support/scratch.ts";

const PER_PACK = 120_000;

/** Makes four packs, and a newer copy of one, so that a fifth of the entries are repeats. */
function sample(scratch) {
  const path = scratch.at("r");
  generatePacks(path, 4, PER_PACK);
  const packDir = `${path}/objects/pack`;
  const files = () => Array.from(Deno.readDirSync(packDir), ({ name }) => name).sort();
  const stems = files().filter((name) => name.endsWith(".idx")).map((name) => name.slice(0, -4));
  function rename(from, to, move = Deno.renameSync) {
    for (const end of [".idx", ".pack"]) move(`${packDir}/${from}${end}`, `${packDir}/${to}${end}`);
  }
  const copy = `pack-${"c".repeat(40)}`;
  rename(stems[0], copy, Deno.copyFileSync);
  /** Does some work while the copy and one other pack are out of sight. */
  async function withFewerPacks(work) {
    for (const stem of [copy, stems[1]]) rename(stem, `../${stem}`);
    await work();
    for (const stem of [copy, stems[1]]) rename(`../${stem}`, stem);
  }
  return { path, packDir, stems, files, withFewerPacks, midx: `${packDir}/multi-pack-index` };
}

/** Holds this thread up in the merge, so that a worker has time to start and take jobs. */
function slowly(threads) {
  const cell = new Int32Array(new SharedArrayBuffer(4));
  let waits = threads > 1 ? 5 : 0;
  function onProgress({ phase }) {
    if (phase.startsWith("Merging") && waits-- > 0) Atomics.wait(cell, 0, 0, 60);
  }
  return { threads, onProgress };
}

function takeFile(path) {
  const bytes = Deno.readFileSync(path);
  Deno.removeSync(path);
  return bytes;
}

for (const threads of [1, 2]) {
  Deno.test(`a large write has Git's bytes, afresh and on an index (${threads} threads)`, async () => {
    using scratch = scratchDir();
    const { path, midx, withFewerPacks } = sample(scratch);
    using repo = await openRepository(path);
    const writeWithGit = () => git(path, ["multi-pack-index", "write"]);
    for (const prepare of [() => {}, () => withFewerPacks(writeWithGit)]) {
      await prepare();
      writeWithGit();
      const expected = takeFile(midx);
      await prepare();
      await writeMultiPackIndex(repo, slowly(threads));
      assert.equal(Buffer.compare(takeFile(midx), expected), 0);
    }
  });
}

Deno.test("a large layer leaves out what its base has", { ignore: !gitAtLeast(47) }, async () => {
  using scratch = scratchDir();
  const { path, packDir, withFewerPacks } = sample(scratch);
  const chain = `${packDir}/multi-pack-index.d/multi-pack-index-chain`;
  const writeWithGit = () => git(path, ["multi-pack-index", "write", "--incremental"]);
  await withFewerPacks(writeWithGit);
  const base = Deno.readFileSync(chain);
  using repo = await openRepository(path);
  const { objects } = await writeMultiPackIndex(repo, { incremental: true, ...slowly(2) });
  const ours = takeFile(chain);
  Deno.writeFileSync(chain, base);
  writeWithGit();
  assert.deepEqual(ours, takeFile(chain));
  assert.equal(objects, PER_PACK);
});

Deno.test("an ID in the wrong bucket is reported, whichever thread meets it", async () => {
  using scratch = scratchDir();
  const { path, packDir, stems, files } = sample(scratch);
  const file = `${packDir}/${stems[2]}.idx`;
  const bytes = Deno.readFileSync(file);
  bytes[8 + 1024 + 20 * (PER_PACK - 1)] = 0;
  overwrite(file, bytes);
  const before = files();
  using repo = await openRepository(path);
  await assert.rejects(writeMultiPackIndex(repo, slowly(2)), { code: "fanout-mismatch", file });
  assert.deepEqual(files(), before);
});

Deno.test("a failure or an abort amid background writes leaves no file", async () => {
  using scratch = scratchDir();
  const { path, files } = sample(scratch);
  const before = files();
  using repo = await openRepository(path);
  const { prototype } = Deno.FsFile;
  async function writeWith(method, replacement, options) {
    const original = prototype[method];
    prototype[method] = function (...args) {
      return replacement(() => original.apply(this, args));
    };
    try {
      await writeMultiPackIndex(repo, options);
    } finally {
      prototype[method] = original;
    }
  }

  const fail = () => Promise.reject(new Error("No space left on device"));
  for (const method of Deno.build.os === "windows" ? ["write"] : ["write", "syncData"]) {
    await assert.rejects(writeWith(method, fail), { code: "io", message: /tmp_midx_.*No space/ });
    assert.deepEqual(files(), before);
  }
  const controller = new AbortController();
  function abortAnd(write) {
    controller.abort();
    return write();
  }
  await assert.rejects(writeWith("write", abortAnd, { signal: controller.signal }), {
    name: "AbortError",
  });
  assert.deepEqual(files(), before);
});
