import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { internalsOf } from "../../lib/repository/call.ts";
import * as api from "../../mod.ts";
import { git, gitAtLeast, gitLines, tryGit } from "../support/git.ts";
import { copyTree, scratchDir } from "../support/scratch.ts";
import { buildRepository, idOf, idsOf, open } from "./support.ts";

const ZEROS = "0".repeat(40);
const ABSENT = "1".repeat(40);
const TOPIC = "refs/heads/topic";

function packedRepository(scratch) {
  const path = buildRepository(scratch.at("sound"), [["main"], ["topic", ["main"]]]);
  git(path, ["worktree", "add", "--quiet", "--detach", scratch.at("linked"), "main"]);
  git(path, ["repack", "-adq"]);
  git(path, ["pack-refs", "--all"]);
  return path;
}

function put(path, name, content, options) {
  Deno.mkdirSync(dirname(join(path, name)), { recursive: true });
  Deno.writeTextFileSync(join(path, name), content, options);
}

const revList = (...revisions) => [
  ["rev-list", ...revisions],
  (repo) => idsOf(api.listCommits(repo, revisions)),
];

/** Git's command line, and the call that does the same. */
const JOBS = [
  revList("--all"),
  revList("--branches"),
  revList("--tags"),
  revList("main", "--not", "--branches"),
  revList("topic"),
  revList("main"),
  [
    ["rev-list", "--objects", "--all", "--use-bitmap-index"],
    (repo) => api.countObjects(repo, ["--all"], { useBitmaps: true }),
  ],
  [["for-each-ref", "--format=%(ahead-behind:main)"], (repo) => api.aheadBehind(repo, "main")],
  [
    ["commit-graph", "write", "--reachable"],
    (repo) => api.writeCommitGraph(repo, { from: "reachable" }),
  ],
  [
    ["multi-pack-index", "write", "--bitmap"],
    (repo) => api.writeMultiPackIndex(repo, { bitmap: true }),
  ],
];

Deno.test("jobs fail over a broken ref where Git's do, and else name it in a warning", {
  ignore: !gitAtLeast(50),
}, async (test) => {
  using scratch = scratchDir();
  const sound = packedRepository(scratch);
  const main = idOf(sound, "main");
  const damages = [
    [TOPIC, ""],
    [TOPIC, "junk\n"],
    [TOPIC, `${ZEROS}\n`],
    [TOPIC, `${ABSENT}\n`],
    [TOPIC, `ref: ${TOPIC}\n`],
    [TOPIC, "ref: refs/heads/nothing\n"],
    [TOPIC, "ref: a b\n"],
    ["refs/heads/a..b", `${main}\n`],
    ["refs/heads/a..b", "ref: refs/heads/main\n"],
    ["refs/tags/topic", ""],
    ["worktrees/linked/HEAD", ""],
    ["worktrees/linked/HEAD", `${ZEROS}\n`],
    [`refs/replace/${main}`, ""],
    [`refs/replace/${ABSENT}`, ""],
  ];
  for (const [index, [name, content]] of damages.entries()) {
    await test.step(`${name} holds ${JSON.stringify(content)}`, async () => {
      const [theirs, ours] = ["git", "ours"].map((side) =>
        copyTree(sound, scratch.at(side + index))
      );
      for (const path of [theirs, ours]) put(path, name, content);
      for (const [args, call] of JOBS) {
        const expected = tryGit(theirs, args);
        using repo = await open(ours);
        const result = await call(repo).catch((error) => error);
        const label = `${args.join(" ")}: ${result}`;
        assert.equal(result instanceof api.GitchunkError, expected.code !== 0, label);
        if (expected.code === 0 && args[0] === "rev-list" && Array.isArray(result)) {
          assert.deepEqual(result, expected.stdout.split("\n").slice(0, -1), label);
        }
        const meetsIt = args.includes("--all") || expected.stderr !== "";
        const said = [result.message, ...repo.warnings].join("\n");
        if (meetsIt) assert.ok(said.includes(name), `${label} said: ${said}`);
      }
    });
  }
});

Deno.test("broken refs are listed with their files and causes", async () => {
  using scratch = scratchDir();
  const path = packedRepository(scratch);
  const main = idOf(path, "main");
  put(path, TOPIC, "");
  put(path, "refs/heads/alias", `ref: ${TOPIC}\n`);
  put(path, "refs/heads/dangling", "ref: refs/heads/nothing\n");
  put(path, "refs/heads/loop", "ref: refs/heads/loop\n");
  put(path, "refs/heads/main.lock", "");
  put(path, "refs/heads/.hidden", "");
  put(path, "packed-refs", `${main} refs/tags/a b\n${ZEROS} refs/tags/zero\n`, { append: true });
  put(path, "worktrees/linked/HEAD", "junk\n");
  put(path, "worktrees/linked/refs/bisect/bad", "");
  for (let hops = 1; hops <= 5; hops++) {
    put(
      path,
      `refs/hops/${hops}`,
      `ref: ${hops === 1 ? "refs/heads/main" : `refs/hops/${hops - 1}`}`,
    );
    const { code } = tryGit(path, ["rev-parse", "--verify", `refs/hops/${hops}`]);
    assert.equal(code === 0, hops <= 4);
  }
  using repo = await open(path);
  const broken = internalsOf(repo).refs.listBroken();
  const expected = [
    ["worktrees/linked/HEAD", /neither/],
    ["refs/heads/alias", /topic, which is broken: its file is empty/],
    ["refs/heads/loop", /cycle/],
    [TOPIC, /empty/],
    ["refs/hops/5", /more than 4 hops/],
    ["refs/tags/a b", /name/, "packed-refs"],
    ["refs/tags/zero", /zeros/, "packed-refs"],
    ["worktrees/linked/refs/bisect/bad", /empty/],
  ];
  assert.deepEqual(
    broken.map(({ name, file }) => [name, file]),
    expected.map(([name, , file = name]) => [name, join(path, file)]),
  );
  broken.forEach(({ reason }, index) => assert.match(reason, expected[index][1]));
});

Deno.test("a packed tag needs its object, even with its target on record", async () => {
  using scratch = scratchDir();
  const path = packedRepository(scratch);
  const record = `${ABSENT} refs/tags/lost\n^${idOf(path, "main")}\n`;
  put(path, "packed-refs", record, { append: true });
  assert.equal(tryGit(path, ["rev-list", "--tags"]).code, 128);
  using repo = await open(path);
  await assert.rejects(api.countCommits(repo, ["--tags"]), /refs\/tags\/lost/);
});

Deno.test("a symbolic cycle in a reftable is broken", { ignore: !gitAtLeast(45) }, async () => {
  using scratch = scratchDir();
  const path = scratch.at("table");
  git(scratch.path, ["init", "--quiet", "--ref-format=reftable", "-b", "main", path]);
  git(path, ["commit", "--quiet", "--allow-empty", "-m", "One"]);
  git(path, ["symbolic-ref", "refs/heads/a", "refs/heads/b"]);
  git(path, ["symbolic-ref", "refs/heads/b", "refs/heads/a"]);
  using repo = await open(path);
  assert.deepEqual(
    await idsOf(api.listCommits(repo, ["--branches"])),
    gitLines(path, ["rev-list", "--branches"]),
  );
  assert.match(repo.warnings.join("\n"), /refs\/heads\/a in ".*\.ref": .*cycle/);
});
