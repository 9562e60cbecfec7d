// Where commits come from: damaged graphs, replace refs, grafts and partial clones.
import assert from "node:assert/strict";
import {
  aheadBehind,
  countObjects,
  lastModified,
  listCommits,
  listObjects,
  mergeBases,
} from "../../lib/history/mod.ts";
import { damageChunkFile } from "../support/damage.ts";
import { internalsOf } from "../../lib/repository/call.ts";
import { git, gitLines, initRepository } from "../support/git.ts";
import { addRandomCommits } from "../support/history.ts";
import { seededRandom } from "../support/random.ts";
import { overwrite, scratchDir } from "../support/scratch.ts";
import { buildRepository, idOf, idsOf, open } from "./support.ts";

function randomRepository(scratch) {
  const path = initRepository(scratch.at("r"));
  addRandomCommits(path, seededRandom(7), 60);
  git(path, ["commit-graph", "write", "--reachable", "--changed-paths"]);
  return path;
}

async function answers(repo) {
  return [
    await idsOf(listCommits(repo, ["--all"], { paths: ["src"] })),
    await mergeBases(repo, ["main", "dev"]),
    await aheadBehind(repo, "main"),
    await lastModified(repo),
  ];
}

function eachRow(chunk, size, change) {
  return (view, chunks) => {
    const { offset } = chunks[chunk];
    for (let at = offset; at < offset + chunks[chunk].size; at += size) change(view, at);
  };
}

const DAMAGE = [
  ["a wrong signature", true, (view) => view.setUint8(0, 0)],
  ["zeroed filters", false, eachRow("BDAT", 1, (view, at) => view.setUint8(at, 0))],
  ["flipped tree IDs", false, eachRow("CDAT", 36, (view, at) => view.setUint8(at, 1))],
  ["parents out of range", true, eachRow("CDAT", 36, (view, at) => view.setUint32(at + 20, 999))],
  ["a cycle of parents", true, eachRow("CDAT", 36, (view, at) => view.setUint32(at + 20, 0))],
  ["filters out of range", true, eachRow("BIDX", 4, (view, at) => view.setUint32(at, 2 ** 30))],
  ["one bad parent far down", true, (view, { CDAT }) => view.setUint32(CDAT.offset + 20, 999)],
];

Deno.test("a damaged graph gives a warning and the same answers", async (test) => {
  using scratch = scratchDir();
  const path = randomRepository(scratch);
  const file = `${path}/objects/info/commit-graph`;
  const sound = Deno.readFileSync(file);
  const all = gitLines(path, ["rev-list", "--all"]);
  using plain = await open(path, { config: ["core.commitGraph=false"] });
  const expected = await answers(plain);
  for (const [name, sealed, change] of DAMAGE) {
    await test.step(name, async () => {
      overwrite(file, sound);
      damageChunkFile(file, change, { sealed });
      using repo = await open(path);
      assert.deepEqual(await idsOf(listCommits(repo, ["--all"])), all);
      assert.deepEqual(await answers(repo), expected);
      assert.match(repo.warnings.join(), /commit-graph/);
    });
  }
});

Deno.test("filters spare the trees, and no blob is needed", async () => {
  using scratch = scratchDir();
  const path = randomRepository(scratch);
  git(path, ["config", "uploadpack.allowFilter", "true"]);
  git(scratch.path, ["clone", "-q", "--bare", "--filter=blob:none", `file://${path}`, "blobless"]);
  using full = await open(path);
  using blobless = await open(scratch.at("blobless"));
  assert.deepEqual(await answers(blobless), await answers(full));

  let reads = 0;
  const { objects } = internalsOf(full);
  const borrow = objects.borrow.bind(objects);
  objects.borrow = (...args) => (reads++, borrow(...args));
  await idsOf(listCommits(full, ["main"], { paths: ["no/such/file"] }));
  assert.equal(reads, 0);
});

Deno.test("replace refs and grafts are honored over the graph, as in Git", async () => {
  using scratch = scratchDir();
  const path = randomRepository(scratch);
  async function compare(config = []) {
    using repo = await open(path, { config });
    for (const paths of [[], ["docs"]]) {
      const args = [
        ...config.flatMap((setting) => ["-c", setting]),
        "rev-list",
        "main",
        "--",
        ...paths,
      ];
      assert.deepEqual(await idsOf(listCommits(repo, ["main"], { paths })), gitLines(path, args));
    }
    return await idsOf(listCommits(repo, ["main"]));
  }
  const original = await compare();
  git(path, ["replace", "--graft", "main~1", "dev~2"]);
  git(path, ["replace", "main^{tree}", "dev^{tree}"]);
  assert.notDeepEqual(await compare(), original);
  assert.deepEqual(await compare(["core.useReplaceRefs=false"]), original);
  Deno.mkdirSync(`${path}/info`);
  Deno.writeTextFileSync(`${path}/info/grafts`, `# cut here\n${original[0]}\r\n`);
  assert.deepEqual(await compare(), [original[0]]);
});

Deno.test("a cycle of grafts ends in an error", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main", [], 1, { a: "1" }], ["main"], ["main"]]);
  Deno.mkdirSync(`${path}/info`);
  Deno.writeTextFileSync(`${path}/info/grafts`, `${idOf(path, "main~2")} ${idOf(path, "main")}\n`);
  using repo = await open(path);
  await assert.rejects(lastModified(repo), { code: "parent-cycle" });
  await assert.rejects(aheadBehind(repo, "main"), { code: "parent-cycle" });
  await assert.rejects(idsOf(listCommits(repo)), { code: "parent-cycle" });
  await assert.rejects(idsOf(listObjects(repo)), { code: "parent-cycle" });
  await assert.rejects(countObjects(repo), { code: "parent-cycle" });
  await assert.rejects(mergeBases(repo, ["main", "main~999999999"]), { code: "parent-cycle" });
});
