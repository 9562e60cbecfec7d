import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { gitchunk } from "../support/cli.ts";
import { git, gitAtLeast } from "../support/git.ts";
import { copyTree, filesUnder } from "../support/scratch.ts";
import {
  addLooseCommit,
  assertGeometric,
  assertIntact,
  looseCount,
  maintain,
  objectsOf,
  packFiles,
  repositoryWith,
  settle,
  snapshot,
  storeBlob,
} from "./support.ts";

const hasFilters = (path) =>
  Object.values(filesUnder(join(path, "objects/info")))
    .some((bytes) => new TextDecoder().decode(bytes).includes("BIDX"));

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`a run does what its plan says, and then comes to rest (${hash})`, async () => {
    using it = repositoryWith([40, 3, 3, 2], { hash });
    addLooseCommit(it.path, "new");
    storeBlob(it.path, "unreachable");
    const objects = objectsOf(it.path);
    const refs = git(it.path, ["for-each-ref"]);
    for (let round = 0; round < 3; round++) {
      const before = snapshot(it.path);
      const plan = await maintain(it.path, { dryRun: true });
      assert.deepEqual(snapshot(it.path), before);
      const done = await maintain(it.path);
      const outline = ({ steps }) => steps.map(({ action, count }) => [action, count]);
      assert.deepEqual(outline(done), outline(plan));
      assert.equal(done.actions.includes("roll-up-packs"), round === 0);
      assert.equal(done.actions.includes("expire-packs"), round === 1);
      if (round === 2) assert.deepEqual(snapshot(it.path), before);
      assertIntact(it.path, objects);
    }
    assert.equal(looseCount(it.path), 0);
    assert.equal(git(it.path, ["for-each-ref"]), refs);
    assert.ok(hasFilters(it.path));
    assertGeometric(it.path);
  });
}

Deno.test("an empty repository is left as it is", async () => {
  using it = repositoryWith([]);
  const before = snapshot(it.path);
  assert.deepEqual((await settle(it.path)).notes, []);
  assert.deepEqual(snapshot(it.path), before);
});

Deno.test("--task=commit-graph writes Git's bytes, and a plain run adds the filters", async () => {
  using it = repositoryWith([20]);
  const twin = copyTree(it.path, it.scratch.at("twin.git"));
  git(twin, ["maintenance", "run", "--task=commit-graph"]);
  await maintain(it.path, { tasks: ["commit-graph"] });
  assert.deepEqual(filesUnder(it.at("objects")), filesUnder(join(twin, "objects")));
  await settle(it.path);
  assert.ok(hasFilters(it.path));
});

Deno.test("--auto does a task exactly when Git does", async () => {
  using it = repositoryWith([2, 2, 2]);
  addLooseCommit(it.path, "new");
  const backlogs = { "loose-objects": 3, "incremental-repack": 3, "commit-graph": 7 };
  for (const [task, backlog] of Object.entries(backlogs)) {
    for (const threshold of [-1, 0, backlog, backlog + 1]) {
      git(it.path, ["config", `maintenance.${task}.auto`, `${threshold}`]);
      const twin = copyTree(it.path, it.scratch.at(`${task}${threshold}`));
      git(twin, ["maintenance", "run", "--auto", `--task=${task}`]);
      const gitActed =
        Object.keys(filesUnder(twin)).length > Object.keys(filesUnder(it.path)).length;
      const { steps } = await maintain(it.path, { tasks: [task], auto: true, dryRun: true });
      assert.equal(steps.length > 0, gitActed, `${task} at ${threshold}`);
    }
  }
});

Deno.test("the config turns tasks and indexes off", async () => {
  using it = repositoryWith([2]);
  addLooseCommit(it.path, "new");
  for (
    const key of ["maintenance.loose-objects.enabled", "core.multiPackIndex", "core.commitGraph"]
  ) {
    git(it.path, ["config", key, "false"]);
  }
  const { actions, reasons } = await maintain(it.path);
  assert.deepEqual([actions, reasons], [[], ["disabled", "disabled", "disabled"]]);
  await maintain(it.path, { tasks: ["loose-objects"] });
  assert.equal(looseCount(it.path), 0);
});

Deno.test("the command line: account, plan, refusals and a held lock", () => {
  using it = repositoryWith([2]);
  addLooseCommit(it.path, "new");
  const run = (flags, options) => gitchunk(it.path, ["maintenance", "run", ...flags], options);
  const plan = run(["--dry-run"], { permissions: [`--allow-read=${it.path}`] });
  assert.match(plan.stdout, /^Would pack 3 loose objects$/m);
  const refused = run(["--task=gc"]);
  assert.equal(refused.code, 129);
  assert.match(refused.stderr, /"gc".*drops objects/);

  Deno.writeTextFileSync(it.at("objects/maintenance.lock"), "");
  const locked = run([]);
  assert.equal(locked.code, 0);
  assert.match(locked.stderr, /maintenance\.lock/);
  assert.equal(run(["--auto"]).stderr, "");
  Deno.utimeSync(it.at("objects/maintenance.lock"), 0, Date.now() / 1000 - 13 * 3600);
  const stale = run(["--auto", "--quiet"]);
  assert.equal(stale.code, 128);
  assert.match(stale.stderr, /maintenance\.lock.*13 hours old/);
  assert.equal(looseCount(it.path), 3);
  Deno.removeSync(it.at("objects/maintenance.lock"));

  const { code, stdout, stderr } = run([]);
  assert.deepEqual([code, stderr], [0, ""]);
  assert.match(stdout, /^Packed 3 loose objects into 1 pack/);
  assert.equal(run(["--quiet"]).stdout, "");
  assert.deepEqual(JSON.parse(run(["--json"]).stdout).steps, []);
});

Deno.test("the lock is held from the first write to the end", async () => {
  using it = repositoryWith([3, 3]);
  addLooseCommit(it.path, "new");
  const held = new Set();
  const isHeld = () => existsSync(it.at("objects/maintenance.lock"));
  await maintain(it.path, { onProgress: ({ done }) => done === 0 && held.add(isHeld()) });
  assert.deepEqual([[...held], isHeld()], [[true], false]);
});

const CLONES = [
  { flags: ["--depth=2"], reasons: ["shallow"], filters: false },
  { flags: ["--filter=blob:none"], reasons: [], filters: true },
  { flags: ["--filter=tree:0"], reasons: ["missing-trees"], filters: false },
  { flags: ["--shared"], reasons: ["alternates"], filters: true, isLocal: true },
  { flags: ["--ref-format=reftable"], reasons: [], filters: true, git: 45 },
];
for (const { flags, reasons, filters, isLocal, git: minor = 39 } of CLONES) {
  Deno.test(
    `a run suits itself to a clone with ${flags}`,
    { ignore: !gitAtLeast(minor) },
    async () => {
      using origin = repositoryWith([12]);
      git(origin.path, ["config", "uploadpack.allowFilter", "true"]);
      const path = origin.scratch.at("clone.git");
      git(origin.path, [
        "clone",
        "-q",
        "--bare",
        ...flags,
        `${isLocal ? "" : "file://"}${origin.path}`,
        path,
      ]);
      const promisors = packFiles(path, ".promisor");
      const untouched = snapshot(origin.path);
      for (const text of ["one", "two"]) {
        addLooseCommit(path, text);
        const objects = objectsOf(path);
        assert.deepEqual((await settle(path)).reasons, reasons);
        assertIntact(path, objects);
      }
      assert.deepEqual([looseCount(path), hasFilters(path)], [0, filters]);
      assert.ok(packFiles(path, ".promisor").every((file) => promisors.includes(file)));
      assert.deepEqual(snapshot(origin.path), untouched);
    },
  );
}
