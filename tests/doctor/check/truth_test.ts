// What doctor says of sound repositories, of files that it may not read, and of live writers.
import assert from "node:assert/strict";
import { diagnose, verifyCommitGraph, verifyMultiPackIndex } from "../../../mod.ts";
import { chunksOf, damageChunkFile, flipBit, reseal } from "../../support/damage.ts";
import { gitAtLeast } from "../../support/git.ts";
import { filesUnder } from "../../support/scratch.ts";
import { clinic } from "../clinic.ts";
import { GRAPH, indexedSite, MIDX, only, rewrite, site } from "../support.ts";

Deno.test("a multi-pack-index may have its chunks in any order, and unknown ones", async () => {
  using it = site();
  it.git("multi-pack-index", "write");
  rewrite(it.at(MIDX), (bytes) => {
    const chunks = Object.entries(chunksOf(bytes))
      .map(([id, { offset, size }]) => [id, bytes.slice(offset, offset + size)])
      .concat([["XTRA", new Uint8Array(8)]]).reverse();
    const result = new Uint8Array(bytes.length + 12 + 8);
    const view = new DataView(result.buffer);
    result.set(bytes.subarray(0, 12).with(6, chunks.length));
    let offset = 12 + 12 * (chunks.length + 1);
    for (const [row, [id, data]] of [...chunks, ["", []]].entries()) {
      result.set(new TextEncoder().encode(id), 12 + 12 * row);
      view.setUint32(20 + 12 * row, offset);
      result.set(data, offset);
      offset += data.length;
    }
    reseal(result);
    return result;
  });
  it.git("multi-pack-index", "verify");
  assert.deepEqual(await it.within(verifyMultiPackIndex), []);
});

Deno.test({
  name: "a pack that owns no bits may start its range anywhere, as in JGit's files",
  ignore: !gitAtLeast(44),
  fn() {
    using it = clinic();
    it.prepare("git rev-parse HEAD | git pack-objects -q objects/pack/second");
    it.prepare(
      "cd objects/pack; git multi-pack-index write --bitmap --preferred-pack=$(echo pack*.pack)",
    );
    it.prepare("rm objects/pack/*.bitmap");
    damageChunkFile(it.at(MIDX), (view, { BTMP }) => {
      assert.equal(view.getUint32(BTMP.offset + 12), 0);
      view.setUint32(BTMP.offset + 8, view.getUint32(BTMP.offset + 4));
    });
    it.git("multi-pack-index", "verify");
    assert.ok(it.doctor().ok);
  },
});

Deno.test("a gc at any stage of a check is not taken for damage", async () => {
  for (const check of [verifyMultiPackIndex, verifyCommitGraph, diagnose]) {
    for (let stage = 0, isReached = true; isReached; stage += 3) {
      using it = indexedSite();
      const doomed = it.git("commit-tree", "-m", "doomed", "main^{tree}");
      it.git("branch", "doomed", doomed);
      it.git("commit-graph", "write", "--reachable");
      it.git("branch", "-D", "doomed");
      let calls = 0;
      const onProgress = () => {
        if (calls++ !== stage) return;
        it.git("gc", "--quiet", "--prune=now");
        it.git("multi-pack-index", "write", "--bitmap");
      };
      const result = await it.within(check, { onProgress });
      assert.deepEqual(result.findings ?? result, [], `${check.name} at stage ${stage}`);
      isReached = calls > stage;
    }
  }
});

Deno.test("damage is reported although the files keep changing", async () => {
  using it = indexedSite();
  flipBit(it.at(GRAPH), -1);
  let count = 0;
  const onProgress = () => Deno.writeTextFileSync(it.at(`objects/pack/note-${count++}`), "");
  only("checksum", await it.diagnose({ onProgress }));
});

Deno.test("a remedy carries the variables that placed the objects, and a lost one is named", () => {
  using it = clinic();
  it.prepare("mv objects ../../store; mkdir objects; : >../../store/info/commit-graph.lock");
  const env = { GIT_OBJECT_DIRECTORY: "../store" };
  const { remedy } = only("leftover-lock", it.doctor([], { env }));
  assert.equal(it.sh(remedy).code, 0);
  assert.deepEqual(it.find(/\.lock$/, it.root), []);
  const lost = it.doctor([], { env: { GIT_ALTERNATE_OBJECT_DIRECTORIES: "../gone" } });
  assert.match(only("lost-alternate", lost).message, /GIT_ALTERNATE_OBJECT_DIRECTORIES/);
});

Deno.test("a remedy works from a linked worktree's subfolder, with a relative remote", () => {
  using it = clinic();
  it.prepare("git worktree add -q ../../linked; mkdir ../../linked/sub; rm objects/pack/*.pack");
  it.git("remote", "set-url", "origin", "../origin");
  const place = { cwd: `${it.root}/linked/sub` };
  const { code, stderr } = it.sh(only("missing-pack", it.doctor([], place)).remedy, place);
  assert.equal(code, 0, stderr);
  it.git("fsck");
});

Deno.test("a repository without a HEAD does not pass for the one around it", () => {
  using it = clinic();
  it.git("init", "--quiet", "inner");
  Deno.removeSync(`${it.path}/inner/.git/HEAD`);
  const { file } = only("broken-head", it.doctor([], { cwd: `${it.path}/inner` }));
  assert.equal(file, `${it.path}/inner/.git/HEAD`);
});

Deno.test("a repair leaves the graph of a fork whose alternate is away", () => {
  using it = clinic("borrower");
  it.commit();
  it.prepare("git commit-graph write --reachable; mv ../../origin ../../moved");
  const before = filesUnder(it.gitDir);
  assert.deepEqual(it.doctor(["--repair"]).steps, []);
  assert.deepEqual(filesUnder(it.gitDir), before);
});

Deno.test("--older-than and a lock's remedy spare the locks of later writers", async () => {
  using it = indexedSite();
  const [old, young] = [it.at(`${GRAPH}.lock`), it.at("objects/maintenance.lock")];
  function lock(file, minutes) {
    const then = new Date(Date.now() - minutes * 60_000);
    Deno.writeTextFileSync(file, "");
    Deno.utimeSync(file, then, then);
  }

  lock(old, 180);
  const { remedy } = only("leftover-lock", await it.diagnose());
  const ages = ["2h", "30m", "1h30m", "2.hours.ago", "1.hour", remedy.split("=").at(-1)];
  lock(young, 10);
  for (const age of ages) {
    assert.equal(it.cli("doctor", "--repair", "--remove-locks", `--older-than=${age}`).code, 0);
    assert.deepEqual(it.find(/\.lock$/), [young], age);
    lock(old, 181);
  }
  it.cli("doctor", "--repair", "--remove-locks", "--older-than=1d");
  for (const age of ["soon", "5", "", "-1h"]) {
    assert.equal(it.cli("doctor", "--repair", "--remove-locks", `--older-than=${age}`).code, 129);
  }
  assert.equal(it.cli("doctor", "--repair", "--older-than=1s").code, 129);
  await assert.rejects(it.repair({ removeLocks: true, olderThan: NaN }), RangeError);
  assert.equal(it.find(/\.lock$/).length, 2);
  await it.repair({ removeLocks: true, olderThan: 60_000 });
  assert.deepEqual(it.find(/\.lock$/), []);
});

/** Has the system refuse a path, as it would if the tests did not run as root. */
function refuse(path) {
  const stack = new DisposableStack();
  const { mode } = Deno.statSync(path);
  Deno.chmodSync(path, 0);
  stack.defer(() => Deno.chmodSync(path, mode));
  for (const name of ["openSync", "readFileSync", "readDirSync"]) {
    const original = Deno[name];
    Deno[name] = (file, ...rest) => {
      if (file !== path && !`${file}`.startsWith(`${path}/`)) return original(file, ...rest);
      throw new Deno.errors.PermissionDenied("Permission denied (os error 13)");
    };
    stack.defer(() => Deno[name] = original);
  }
  return stack;
}

Deno.test("a file or folder that may not be read is named as that, and nothing else", async () => {
  using it = indexedSite();
  const index = it.secondPack.replace(/pack$/, "idx");
  const names = [GRAPH, MIDX, "objects/pack", "refs/heads/main", "refs/heads"];
  for (
    const path of [
      it.secondPack,
      index,
      ...it.find(/\.bitmap$/),
      ...names.map((name) => it.at(name)),
    ]
  ) {
    using _refusal = refuse(path);
    const { ok, findings } = await it.diagnose();
    const commands = findings.map(({ remedy }) => remedy.replace("u+rx", "u+r"));
    assert.deepEqual([ok, [...new Set(commands)]], [false, [`chmod u+r ${path}`]]);
    assert.ok(findings.some(({ message }) => message.includes("Permission denied")));
  }
});

Deno.test("no advice is given that a write could not follow, and absent trees are no damage", () => {
  using it = clinic("treeless");
  it.prepare("gitchunk multi-pack-index write --incremental");
  it.prepare("git rev-parse HEAD | git pack-objects -q objects/pack/copy");
  it.prepare("git -C ../../origin commit-graph write --reachable --changed-paths");
  Deno.copyFileSync(`${it.origin}/${GRAPH}`, it.at(GRAPH));
  assert.deepEqual(it.doctor(["--deep"]).findings, []);
});
