import assert from "node:assert/strict";
import { join } from "node:path";
import { git, gitLines, initRepository, runInBackground } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";

const ROUNDS = 24;
const UPKEEP = [
  ["repack", "-adq", "--write-midx"],
  ["commit-graph", "write", "--reachable", "--changed-paths"],
  ["commit-graph", "write", "--reachable", "--split"],
  ["multi-pack-index", "write"],
  ["gc", "--quiet", "--prune=now"],
  ["pack-refs", "--all"],
];

async function startServer(path) {
  const permissions = ["--allow-read", "--allow-net=127.0.0.1"];
  // A small young generation keeps the garbage between collections from hiding a leak.
  const flags = ["--v8-flags=--max-semi-space-size=1"];
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", ...permissions, ...flags, join(ROOT, "examples/server.ts"), path, "0"],
    stdout: "piped",
    stderr: "null",
  }).spawn();
  const output = child.stdout.getReader();
  const address = new TextDecoder().decode((await output.read()).value).trim();
  const status = () => Deno.readTextFileSync(`/proc/${child.pid}/status`);
  function targetOf({ name }) {
    try {
      return Deno.readLinkSync(`/proc/${child.pid}/fd/${name}`);
    } catch {
      // A connection has just been closed.
      return "";
    }
  }
  return {
    ask: async (question) => await (await fetch(address + question)).json(),
    megabytes: () => Number(/RssAnon:\s*(\d+)/.exec(status())[1]) / 1024,
    files: () =>
      [...Deno.readDirSync(`/proc/${child.pid}/fd`)].map(targetOf).filter((it) =>
        it.includes(path)
      ),
    async [Symbol.asyncDispose]() {
      child.kill();
      await output.cancel();
      await child.status;
    },
  };
}

/** Questions about commits that exist from the start, each with a check of the answer by Git's. */
function fixedQuestions(client, random, commits) {
  return Array.from({ length: 8 }, () => {
    const [a, b] = [random.pick(commits), random.pick(commits)];
    const path = "README.md";
    const history = gitLines(client, ["rev-list", "-100", a, "--", path]);
    const unshared = Number(git(client, ["rev-list", "--count", `${a}...${b}`]));
    const bases = gitLines(client, ["rev-list", "--no-walk", a, b]).length === 1
      ? [a]
      : gitLines(client, ["rev-parse", `${a}...${b}`]).slice(2).map((line) => line.slice(1));
    const hasPath = git(client, ["ls-tree", a, path]) !== "";
    return [
      [`/merge-base?revision=${a}&revision=${b}`, (it) => it.commits.sort(), bases.sort()],
      [`/count?revision=${a}...${b}`, (it) => it.count, unshared],
      [`/commits?revision=${a}&path=${path}`, (it) => it.map(({ id }) => id), history],
      [
        `/last-modified?revision=${a}&path=${path}`,
        (it) => it[0].commit,
        hasPath ? history[0] : undefined,
      ],
    ];
  }).flat();
}

Deno.test({
  name: "the server answers rightly, and stays level, while Git pushes, repacks and re-indexes",
  ignore: Deno.build.os !== "linux",
  async fn() {
    using scratch = scratchDir();
    const random = seededRandom(13);
    const client = initRepository(scratch.at("client.git"));
    const served = initRepository(scratch.at("served.git"));
    const commits = addRandomCommits(client, random, 300, { skew: 0 });
    const questions = fixedQuestions(client, random, commits);
    git(served, ["config", "receive.unpackLimit", "1"]);
    // Git's own upkeep after a push would go on in the background, past the end of a round.
    git(served, ["config", "receive.autogc", "false"]);
    git(client, ["push", "--quiet", "--all", served]);
    await using server = await startServer(served);

    async function askAll() {
      await Promise.all(questions.map(async ([question, pick, expected]) => {
        assert.deepEqual([question, pick(await server.ask(question))], [question, expected]);
      }));
    }

    async function change(round) {
      const pushed = await runInBackground("git", ["push", "--all", served], { cwd: client });
      const kept = await runInBackground("git", UPKEEP[round % UPKEEP.length], { cwd: served });
      assert.deepEqual([pushed.code, kept.code], [0, 0], pushed.stderr + kept.stderr);
    }

    const megabytes = [];
    for (let round = 0; round < ROUNDS; round++) {
      addRandomCommits(client, random, 3, { skew: 0 });
      let isChanging = true;
      const changed = change(round).finally(() => isChanging = false);
      const keepAsking = async () => {
        while (isChanging) await askAll();
      };
      await Promise.all([changed, keepAsking()]);

      const { count } = await server.ask("/count?revision=--all");
      assert.equal(count, Number(git(client, ["rev-list", "--count", "--all"])));
      const files = server.files();
      assert.deepEqual(files.filter((file) => file.endsWith("(deleted)")), []);
      assert.ok(files.length <= 16, `${files.length} files are open`);
      megabytes.push(server.megabytes());
    }
    const [, middle, last] = [0, 1, 2].map((third) =>
      Math.min(...megabytes.slice(third * ROUNDS / 3, (third + 1) * ROUNDS / 3))
    );
    assert.ok(last < middle + 25, `memory went from ${middle} to ${last} MB`);
    assert.equal((await server.ask("/count?revision=nothing")).code, "unknown-revision");
  },
});
