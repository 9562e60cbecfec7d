// Lets three actors work on one repository at once: Git pushing, Git's own upkeep, and ours, which
// is now and then killed. Whatever was stored must be there in the end.
import assert from "node:assert/strict";
import { join } from "node:path";
import { cliArguments } from "../support/cli.ts";
import { git, gitAtLeast, gitLines, initRepository, runInBackground } from "../support/git.ts";
import { seededRandom } from "../support/random.ts";
import { scratchDir } from "../support/scratch.ts";

/** The commands of Git's that announce themselves by `gc.pid` or `maintenance.lock`. */
const GIT_UPKEEP = [
  ["gc", "--quiet"],
  ["-c", "gc.cruftPacks=false", "gc", "--quiet", "--keep-largest-pack"],
  ["-c", "gc.cruftPacks=true", "gc", "--quiet", "--keep-largest-pack"],
  ["maintenance", "run", "--quiet", "--task=loose-objects"],
  ["maintenance", "run", "--quiet", "--task=incremental-repack"],
  ...(gitAtLeast(52) ? [["maintenance", "run", "--quiet", "--task=geometric-repack"]] : []),
];

/** Why a command of ours may give up beside Git. Anything else is a fault. */
const EXCUSES = /Cannot lock|git gc is running|try again|No such file|is missing|no pack to list/;

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Runs until our upkeep has done some rounds. Gives counts of what happened. */
export async function soak({ seed, rounds }) {
  using scratch = scratchDir();
  const server = initRepository(scratch.at("server.git"));
  const client = initRepository(scratch.at("client"), { bare: false });
  // Git's upkeep runs one command at a time here. The geometric repack that a push would start
  // deletes the loose objects that a `git gc` beside it has just unpacked, so Git alone loses them.
  // It takes a setting in the file, because a push does not hand on those of the environment.
  git(server, ["config", "receive.autogc", "false"]);
  const counts = { pushes: 0, gitRuns: 0, commands: 0, refusals: 0, kills: 0, expired: 0 };
  const unreachable = [];
  let isOver = false;

  async function push(random) {
    const lines = Array.from({ length: 200 }, (_, line) => `${line} ${random.below(50) || line}`);
    Deno.writeTextFileSync(join(client, `file-${random.below(5)}`), lines.join("\n"));
    await runInBackground("git", ["add", "."], { cwd: client });
    await runInBackground("git", ["commit", "--quiet", "--message=change"], { cwd: client });
    // Half of the pushes leave loose objects.
    const receiver = `--receive-pack=git -c receive.unpackLimit=${
      random.pick([1, 100])
    } receive-pack`;
    const pushed = await runInBackground("git", ["push", receiver, server, "main"], {
      cwd: client,
    });
    if (pushed.code === 0) counts.pushes++;
  }

  /** Stores an object that nothing reaches. It is too young for Git to prune. */
  async function addUnreachable() {
    const file = scratch.at("unreachable");
    Deno.writeTextFileSync(file, `Unreachable ${counts.pushes} ${unreachable.length}`);
    const stored = await runInBackground("git", ["hash-object", "-w", file], { cwd: server });
    if (stored.code === 0) unreachable.push(stored.stdout.trim());
  }

  async function keepPushing(random) {
    while (!isOver) {
      await addUnreachable();
      await push(random);
      await sleep(random.below(100));
    }
  }

  async function keepUpWithGit(random) {
    while (!isOver) {
      await sleep(random.below(1500));
      await runInBackground("git", random.pick(GIT_UPKEEP), { cwd: server });
      counts.gitRuns++;
    }
  }

  async function runOurs(args, killAfter) {
    const command = [...cliArguments(server), ...args, "--json"];
    const result = await runInBackground(Deno.execPath(), command, { cwd: server, killAfter });
    counts.commands++;
    if (result.signal) counts.kills++;
    else if (result.code !== 0) {
      counts.refusals++;
      assert.match(result.stderr, EXCUSES, `${args.join(" ")}: ${result.stderr}`);
    } else if (args[1] === "expire") counts.expired += JSON.parse(result.stdout).packs.length;
    return result;
  }

  /** Clears the locks of a killed command, as an operator would, while Git's upkeep is paused. */
  function removeLocks() {
    const locks = ["maintenance", "pack/multi-pack-index", "info/commit-graph"]
      .concat("info/commit-graphs/commit-graph-chain");
    for (const name of locks) {
      try {
        Deno.removeSync(join(server, "objects", `${name}.lock`));
      } catch (error) {
        if (!(error instanceof Deno.errors.NotFound)) throw error;
      }
    }
  }

  /** Does one round. Tells whether a command was killed. */
  async function keepUp(random) {
    const commands = [
      ["multi-pack-index", "write"],
      ["multi-pack-index", "repack", `--batch-size=${random.pick([0, 4000])}`],
      ["multi-pack-index", "expire"],
      ["commit-graph", "write", "--reachable", "--split"],
      ["maintenance", "run"],
    ];
    for (const args of commands) {
      const killAfter = random.chance(0.1) ? 50 + random.below(250) : undefined;
      if ((await runOurs(args, killAfter)).signal) return true;
    }
    return false;
  }

  const randoms = [1, 2, 3].map((actor) => seededRandom(10 * seed + actor));
  for (let count = 0; count < 3; count++) await push(randoms[0]);
  for (let round = 0; round < rounds;) {
    isOver = false;
    const others = [keepPushing(randoms[0]), keepUpWithGit(randoms[1])];
    let wasKilled = false;
    try {
      for (; !wasKilled && round < rounds; round++) wasKilled = await keepUp(randoms[2]);
    } finally {
      isOver = true;
      await Promise.all(others);
    }
    if (wasKilled) removeLocks();
  }

  // This also brings back any pack that a killed expire had hidden.
  assert.equal((await runOurs(["multi-pack-index", "write"])).code, 0);
  const tip = git(server, ["rev-parse", "main"]);
  const listing = ["rev-list", "--objects", tip];
  assert.deepEqual(gitLines(server, listing), gitLines(client, listing));
  const found = git(server, ["cat-file", "--batch-check"], { stdin: unreachable.join("\n") });
  assert.doesNotMatch(found, /missing/);
  git(server, ["fsck", "--strict", "--no-dangling"]);
  return counts;
}
