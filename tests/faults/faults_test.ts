import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { basename, dirname } from "node:path";
import { diagnose, GitchunkError, openRepository, repair } from "../../mod.ts";
import { git, gitLines } from "../support/git.ts";
import { copyTree, filesUnder, scratchDir } from "../support/scratch.ts";
import { MODES, withFault } from "./injector.ts";
import { SCENARIOS, threePacks } from "./scenarios.ts";

const LEFTOVER = /\.lock$|\/tmp_[^/]*$/;

async function inRepository(path, job) {
  using repo = await openRepository(path);
  return await job(repo);
}

/** Every object, with a hash of all their content, as Git reads them. */
function objectsOf(path) {
  const all = git(path, ["cat-file", "--batch-all-objects", "--batch"]);
  return createHash("sha1").update(all).digest("hex");
}

async function damageIn(path) {
  const { findings } = await inRepository(path, diagnose);
  return findings.filter(({ severity }) => severity === "error");
}

/** Tells states apart that Git could: by all but the names and content of leftovers. */
function fingerprint(files) {
  const hash = createHash("sha1");
  for (const path of Object.keys(files).sort()) {
    if (!LEFTOVER.test(path)) hash.update(path).update(files[path]);
  }
  return hash.digest("hex");
}

async function assertAccepted(path, before) {
  const damaged = new Set((await damageIn(path)).map(({ subject }) => subject));
  assert.deepEqual([...damaged].filter((subject) => !before.damaged.has(subject)), []);
  // What was damaged to begin with, and has not been repaired yet, is not the fault's doing.
  const config = [["commit-graph", "commitGraph"], ["multi-pack-index", "multiPackIndex"]]
    .flatMap(([subject, key]) => ["-c", `core.${key}=${!damaged.has(subject)}`]);
  if (!damaged.has("packs") && !damaged.has("multi-pack-index")) git(path, [...config, "fsck"]);
  assert.equal(objectsOf(path), before.objects);
  const listed = gitLines(path, ["rev-list", "--all", "--objects", "--use-bitmap-index"]);
  assert.equal(listed.length, before.reachable);
}

/** A power cut loses what was not synced, so that must never be counted on. */
function assertDurable(steps) {
  const unsynced = new Set();
  for (const { kind, path, target } of steps) {
    if (kind === "write") unsynced.add(path);
    if (kind === "fsync") unsynced.delete(path);
    if (kind === "rename") assert.ok(!unsynced.has(path), `${path} is renamed before it is synced`);
    if (kind === "rename") unsynced.add(dirname(target));
    if (kind === "unlink" && !LEFTOVER.test(path)) {
      assert.deepEqual([...unsynced].filter((it) => !LEFTOVER.test(it)), [], `before ${path} goes`);
    }
  }
}

/** Hits every step of a command in every way. Gives the steps. */
async function injectEverywhere(original, scenario) {
  using scratch = scratchDir();
  const start = copyTree(original, scratch.at("start"));
  const path = scratch.at("work");
  for (const step of scenario.slice(0, -1)) await inRepository(start, step);
  const command = () => inRepository(path, scenario.at(-1));
  const seen = new Set();
  const before = {
    objects: objectsOf(start),
    reachable: gitLines(start, ["rev-list", "--all", "--objects"]).length,
    damaged: new Set((await damageIn(start)).map(({ subject }) => subject)),
  };

  async function attempt(fault) {
    copyTree(start, path);
    using _copy = { [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
    const { steps, error } = await withFault(command, fault);
    const files = filesUnder(path);
    const hit = steps[fault?.at];
    const leftovers = Object.keys(files).filter((it) => LEFTOVER.test(it));
    if (error !== undefined && !(hit && error instanceof GitchunkError)) throw error;
    if (hit?.kind === "write") {
      assert.match(error?.message, new RegExp(`${basename(hit.path)}.*${MODES[fault.mode].text}`));
    }
    if (fault?.mode !== "killed" && hit?.kind !== "unlink") assert.deepEqual(leftovers, []);
    if (seen.has(fingerprint(files))) return steps;
    seen.add(fingerprint(files));
    await assertAccepted(path, before);
    assert.ok((await inRepository(path, (repo) => repair(repo, { removeLocks: true }))).ok);
    return steps;
  }

  const steps = await attempt();
  assertDurable(steps);
  for (const [at, { kind, path }] of steps.entries()) {
    for (const mode of Object.keys(MODES)) {
      await attempt({ at, mode }).catch((cause) => {
        throw new Error(`After "${mode}" at step ${at}, ${kind} ${basename(path)}`, { cause });
      });
    }
  }
  assert.ok(seen.size > 1, "The command changes nothing");
  return steps;
}

Deno.test("a fault at any step of a write loses no object, and Git accepts the rest", async (test) => {
  using scratch = scratchDir();
  const original = threePacks(scratch.path);
  const all = [];

  for (const [name, scenario] of Object.entries(SCENARIOS)) {
    await test.step(name, async () => {
      all.push(...await injectEverywhere(original, scenario));
    });
  }
  const kinds = Map.groupBy(all, ({ kind }) => kind);
  console.log(
    `${all.length * Object.keys(MODES).length} faults at ${all.length} steps ` +
      `(${[...kinds].map(([kind, { length }]) => `${length} ${kind}`).join(", ")})`,
  );
  for (const kind of ["write", "fsync", "rename", "link", "unlink"]) assert.ok(kinds.has(kind));
});
