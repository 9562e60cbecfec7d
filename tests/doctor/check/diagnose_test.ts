import assert from "node:assert/strict";
import { basename } from "node:path";
import { verifyMultiPackIndex } from "../../../mod.ts";
import { cliArguments, gitchunk } from "../../support/cli.ts";
import { damageChunkFile, flipBit } from "../../support/damage.ts";
import { git, run } from "../../support/git.ts";
import { commitText, writeLoose } from "../../support/raw_objects.ts";
import { copyFixture, filesUnder, scratchDir } from "../../support/scratch.ts";
import { chainedSite, GRAPH, indexedSite, MIDX, only, rewrite, site } from "../support.ts";

/** Runs a finding's remedy, as typed. */
function mend({ path }, { remedy }, scope = path) {
  const script = `gitchunk() { "$DENO" ${
    cliArguments(scope).map((arg) => `'${arg}'`).join(" ")
  } "$@"; }; ${remedy}`;
  const { code, stderr } = run("sh", ["-c", script], { cwd: path, env: { DENO: Deno.execPath() } });
  assert.equal(code, 0, `${remedy}: ${stderr}`);
}

/** Expects a finding, and that its remedy makes it go away. */
async function assertMendable(it, code, severity) {
  const finding = only(code, await it.diagnose());
  assert.equal(finding.severity, severity);
  mend(it, finding);
  assert.deepEqual((await it.diagnose()).findings.filter((left) => left.code === code), []);
  return finding;
}

Deno.test("doctor finds nothing in what Git wrote, and needs no write access", async () => {
  using it = indexedSite();
  const { findings, coverage } = await it.diagnose({ deep: true });
  const commits = Number(it.git("rev-list", "--all", "--count"));
  assert.deepEqual([findings, coverage.commits], [[], { covered: commits, total: commits }]);
  const { code, stdout } = gitchunk(it.path, ["doctor"], {
    permissions: [`--allow-read=${it.path}`],
  });
  assert.equal(code, 0);
  assert.match(stdout, /Packs in the index +2 +of +2 +100%[^]*Nothing is damaged\n$/);
});

Deno.test("doctor measures what is not covered, which is no failure", async () => {
  using it = site();
  assert.equal(it.cli("doctor").code, 0);
  // Each remedy is to mend only its own finding here.
  it.git("config", "maintenance.commit-graph.enabled", "false");
  it.git("config", "maintenance.incremental-repack.enabled", "false");
  await assertMendable(it, "no-commit-graph", "warning");
  only("no-multi-pack-index", await it.diagnose());
  it.git("multi-pack-index", "write");
  const tips = it.git("rev-parse", "--all").split("\n");
  it.addCommits(5);
  git(it.path, ["hash-object", "-w", "--stdin"], { stdin: "loose" });
  const { ok, coverage: { commits, packs, packedObjects, looseObjects } } = await it.diagnose();
  assert.deepEqual([ok, packs, looseObjects], [true, { covered: 2, total: 3 }, 1]);
  assert.equal(
    commits.total - commits.covered,
    Number(it.git("rev-list", "--count", "--all", "--not", ...tips)),
  );
  assert.match(it.git("count-objects", "-v"), new RegExp(`in-pack: ${packedObjects.total}\n`));
  await assertMendable(it, "packs-not-covered", "warning");
  await assertMendable(it, "commits-not-covered", "warning");
  it.addCommits(5);
  it.git("commit-graph", "write", "--reachable", "--changed-paths", "--max-new-filters=1");
  await assertMendable(it, "filters-not-covered", "warning");
});

Deno.test("doctor reports a graph that lists pruned commits, once", async () => {
  using it = site();
  let tip = "main";
  for (const message of ["a", "b", "c"]) {
    tip = it.git("commit-tree", "-p", tip, "-m", message, "main^{tree}");
  }
  git(it.path, ["commit-graph", "write", "--stdin-commits"], { stdin: `${tip}\n` });
  it.git("prune", "--expire=now");
  assert.equal((await assertMendable(it, "stale-graph", "error")).count, 3);
  it.git("fsck");
});

Deno.test("doctor finds no damage in a corrected date that wraps around", () => {
  using it = site();
  const text = commitText(it.git("rev-parse", "main^{tree}"));
  const parent = writeLoose(it.path, "commit", text.replaceAll("1700000000", "-1"));
  it.git(
    "branch",
    "wrapped",
    writeLoose(it.path, "commit", text.replace("author", `parent ${parent}\nauthor`)),
  );
  it.cli("commit-graph", "write", "--reachable");
  assert.equal(it.cli("doctor").code, 0);
});

Deno.test("doctor names a missing layer", async () => {
  using it = chainedSite();
  Deno.removeSync(it.layers[0]);
  assert.ok((await assertMendable(it, "missing-layer", "error")).message.includes(it.layers[0]));
});

Deno.test("doctor names missing and truncated packs, and counts what is lost", async () => {
  for (
    const [code, damage] of [["missing-pack", Deno.removeSync], [
      "pack-truncated",
      (path) => rewrite(path, (bytes) => bytes.slice(0, 300)),
    ]]
  ) {
    using it = indexedSite();
    using origin = scratchDir();
    it.git("clone", "--quiet", "--mirror", "--no-local", ".", origin.path);
    it.git("remote", "add", "--mirror=fetch", "origin", origin.path);
    damage(it.secondPack);
    const lossIn = ({ findings }) => findings.find(({ subject }) => subject === "packs");
    const loss = lossIn(await it.diagnose());
    assert.deepEqual([loss.code, loss.file], [code, it.secondPack]);
    assert.match(loss.message, /no other copy exists of \d+ of its/);
    assert.equal(it.cli("doctor", "--repair").code, 1);
    mend(it, loss);
    assert.equal(lossIn(await it.diagnose()), undefined);
    assert.ok((await it.repair()).ok);
    it.git("fsck");
  }
});

Deno.test("doctor reports a pack whose index is damaged or gone", async () => {
  using it = site();
  const index = it.secondPack.replace(/pack$/, "idx");
  flipBit(index, 1100);
  assert.equal((await assertMendable(it, "checksum", "error")).file, index);
  Deno.removeSync(index);
  await assertMendable(it, "pack-without-index", "warning");
  flipBit(it.firstPack, 2000);
  assert.equal(only("checksum", await it.diagnose({ deep: true })).file, it.firstPack);
});

Deno.test("doctor gives the age of leftovers, with remedies that survive odd names", async () => {
  using it = indexedSite();
  const then = new Date(Date.now() - 3.5 * 3_600_000);
  const leftovers = [
    [`${GRAPH}.lock`, "leftover-lock"],
    ["objects/maintenance.lock", "leftover-lock"],
    ["objects/pack/tmp_pack_it's $(here)", "leftover-temporary"],
    [`${MIDX}-${"0".repeat(40)}.bitmap`, "unused-file"],
  ];
  for (const [name, code] of leftovers) {
    Deno.writeTextFileSync(it.at(name), "");
    Deno.utimeSync(it.at(name), then, then);
    const { file, age, message } = await assertMendable(it, code, "warning");
    assert.deepEqual([file, Math.floor(age / 3_600_000)], [it.at(name), 3]);
    assert.match(message, /3 hours old/);
  }
});

Deno.test("doctor checks an alternate's indexes, and leaves their repair to its owner", () => {
  using it = indexedSite();
  const fork = { path: it.at("fork.git") };
  it.git("clone", "--quiet", "--bare", "--shared", ".", fork.path);
  flipBit(it.at(GRAPH), -1);
  const damaged = Deno.readFileSync(it.at(GRAPH));
  const { code, stdout } = gitchunk(fork.path, ["doctor", "--repair", "--json"], {
    scope: it.path,
  });
  assert.deepEqual([code, Deno.readFileSync(it.at(GRAPH))], [1, damaged]);
  mend(fork, only("checksum", JSON.parse(stdout)), it.path);
  it.git("commit-graph", "verify");
});

Deno.test("doctor does not take a repack that runs beside it for damage", async () => {
  using it = site();
  let repacked;
  const { ok, coverage } = await it.diagnose({
    onProgress: () => repacked ??= it.git("repack", "-adq"),
  });
  assert.deepEqual([ok, coverage.packs.total], [true, 1]);
});

Deno.test("doctor accepts a shallow clone and an empty repository", () => {
  using it = site();
  it.git("clone", "--quiet", "--depth=2", `file://${it.path}`, "shallow");
  it.git("init", "--quiet", "empty");
  for (const folder of ["shallow", "empty"]) {
    assert.deepEqual(JSON.parse(it.cli("-C", folder, "doctor", "--json").stdout).findings, []);
  }
});

Deno.test("control characters in names reach neither a terminal nor an annotation", () => {
  using it = indexedSite();
  Deno.writeTextFileSync(it.at("objects/pack/tmp_\x1b[2J\n::error::a,b%0A"), "");
  damageChunkFile(it.at(MIDX), (view, { PNAM }) => view.setUint32(PNAM.offset, 0x1b5b0d0a));
  const before = filesUnder(it.path);
  const commands = [["doctor"], ["doctor", "--json"], ["inspect"], ["inspect", "--chunk=PNAM"], [
    "multi-pack-index",
    "verify",
  ]];
  for (const args of commands) {
    const { stdout, stderr } = it.cli(...args);
    assert.doesNotMatch(stdout + stderr, /[^\P{Cc}\n]|^::/mu);
    assert.match(stdout + stderr, /\\x1b|\\u001b/);
  }
  const { code, stdout } = it.cli("doctor", "--format=github");
  const lines = stdout.trimEnd().split("\n");
  assert.deepEqual([code, lines.map((line) => line.split(" ")[0])], [1, [
    "::error",
    "::warning",
    "✗",
  ]]);
  assert.ok(
    lines[0].startsWith(
      `::error file=objects/pack/${basename(MIDX)},title=gitchunk%3A missing-pack::`,
    ),
  );
  assert.ok(
    lines[1].startsWith("::warning file=objects/pack/tmp_\\x1b[2J\\n%3A%3Aerror%3A%3Aa%2Cb%250A,"),
  );
  assert.deepEqual(filesUnder(it.path), before);
});

Deno.test("doctor calls a file that is cut short truncated, and nothing else", async () => {
  for (const index of [GRAPH, MIDX]) {
    using it = indexedSite();
    rewrite(it.at(index), (bytes) => bytes.subarray(0, 1500));
    const { findings } = await it.diagnose();
    assert.deepEqual(findings.map(({ code, file, offset }) => [code, file, offset]), [
      ["truncated", it.at(index), 1500],
    ]);
    await assertMendable(it, "truncated", "error");
  }
});

Deno.test("doctor does not send for a fetch when refs or the shallow file are damaged", async () => {
  using it = site();
  for (const name of ["packed-refs", "shallow"]) {
    Deno.writeTextFileSync(it.at(name), "nonsense\n");
    assert.throws(() => it.git("rev-list", "--all"));
    const { file, remedy } = only(`${name}-syntax`, await it.diagnose());
    assert.equal(file, it.at(name));
    assert.match(remedy, /^# .*backup/);
    assert.deepEqual((await it.repair()).steps, []);
    Deno.removeSync(file);
  }
  const path = copyFixture("reftable/sha1.git", it.at("reftable.git"));
  Deno.mkdirSync(`${path}/objects`);
  Deno.writeTextFileSync(`${path}/reftable/tables.list`, "gone.ref\n");
  const { stdout } = gitchunk(path, ["doctor", "--json"]);
  assert.match(only("reftable", JSON.parse(stdout)).remedy, /^# .*backup/);
});

Deno.test("a deep check of the multi-pack-index's bitmap uses the threads asked for", async () => {
  using it = site();
  it.git("multi-pack-index", "write", "--bitmap");
  const { Worker } = globalThis;
  let started = 0;
  globalThis.Worker = class extends Worker {
    constructor(...args) {
      super(...args);
      started++;
    }
  };
  try {
    for (const threads of [1, 2]) {
      assert.deepEqual(await it.within(verifyMultiPackIndex, { deep: true, threads }), []);
      assert.equal(started, threads - 1);
    }
  } finally {
    globalThis.Worker = Worker;
  }
  assert.equal(it.cli("multi-pack-index", "verify", "--deep", "--threads=1").code, 0);
});
