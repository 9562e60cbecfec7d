import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { aheadBehind, listCommits, resolveRevision } from "../../lib/history/mod.ts";
import { git, gitLines, initRepository, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { buildRepository, idOf, idsOf, open } from "./support.ts";

function sample(scratch) {
  const path = buildRepository(scratch.at("r"), [
    ["root", [], 10, { a: "1" }],
    ["left", ["root"], 20, { a: "2" }],
    ["right", ["root"], 30, { b: "1" }],
    ["main", ["left", "right"], 40],
  ]);
  git(path, ["tag", "-a", "-m", "Tag", "v1", "left"]);
  git(path, ["tag", "-a", "-m", "Nested", "nested", "v1"]);
  git(path, ["tag", "tree", "main^{tree}"]);
  git(path, ["tag", "right", "root"]);
  git(path, ["update-ref", "refs/remotes/origin/trunk", "left"]);
  git(path, ["symbolic-ref", "refs/remotes/origin/HEAD", "refs/remotes/origin/trunk"]);
  Deno.writeTextFileSync(`${path}/FETCH_HEAD`, `${idOf(path, "root")}\t\tbranch 'x' of y\n`);
  return path;
}

Deno.test("resolveRevision accepts and refuses what Git does", async () => {
  using scratch = scratchDir();
  const path = sample(scratch);
  const id = idOf(path, "main");
  using repo = await open(path);
  const revisions = `HEAD @ main heads/main refs/heads/main right heads/right origin origin/trunk
    FETCH_HEAD ${id} ${id.toUpperCase()} ${id.slice(0, 7)} ${id.slice(0, 4)}^2 ${id.slice(0, 3)}
    v1-3-g${id.slice(0, 7)} main~ main~2 main~3 main^ main^^ main^2 main^2~1 main^3 main^0 main~0 @~
    v1 v1^{} v1^0 v1~1 nested nested^{} nested^{commit} nested^{tag} nested^{object} nested^{tree}
    main^{tag} main^{blob} main^{nonsense} tree tree^{tree} tree^{commit} tree~1 nowhere main^x
    config ../r/HEAD refs/heads ~1 main~99999999999999999999`;
  for (const revision of revisions.split(/\s+/)) {
    const { code, stdout } = tryGit(path, ["rev-parse", "--verify", revision]);
    if (code === 0) assert.equal(await resolveRevision(repo, revision), stdout.trim(), revision);
    else await assert.rejects(resolveRevision(repo, revision), { name: "GitchunkError" }, revision);
  }
  assert.match(repo.warnings.join(), /"right" is ambiguous: using refs\/tags\/right/);
  await assert.rejects(resolveRevision(repo, "main@{1}"), { code: "unsupported-revision" });
});

Deno.test("listCommits takes ranges with an open end, tags, and refs to trees", async () => {
  using scratch = scratchDir();
  const path = sample(scratch);
  using repo = await open(path);
  for (
    const revisions of [
      "left..",
      "..left",
      "nested...",
      "main ^nested",
      "--all",
      "tree",
      "--remotes",
    ]
  ) {
    const args = revisions.split(" ");
    assert.deepEqual(
      await idsOf(listCommits(repo, args)),
      gitLines(path, ["rev-list", ...args, "--"]),
    );
  }
});

Deno.test("an ambiguous short ID lists the candidates, unless a commit is called for", async () => {
  using scratch = scratchDir();
  const path = sample(scratch);
  const commit = idOf(path, "main");
  const prefix = commit.slice(0, 4);
  const hash = (text) => createHash("sha1").update(`blob ${text.length}\0${text}`).digest("hex");
  let number = 0;
  while (!hash(`${number}`).startsWith(prefix)) number++;
  const blob = git(path, ["hash-object", "-w", "--stdin"], { stdin: `${number}` });
  using repo = await open(path);
  await assert.rejects(resolveRevision(repo, prefix), (error) => {
    assert.equal(error.code, "ambiguous-revision");
    return error.message.includes(`commit ${commit}`) && error.message.includes(`blob ${blob}`);
  });
  for (const revision of [`${prefix}^`, `${prefix}^{tree}`]) {
    assert.equal(await resolveRevision(repo, revision), idOf(path, revision));
  }
  const parents = `${prefix}^@`;
  assert.deepEqual(
    await idsOf(listCommits(repo, [parents])),
    gitLines(path, ["rev-list", parents]),
  );
  const counts = git(path, ["rev-list", "--left-right", "--count", `left...${prefix}`]);
  const [{ ahead, behind }] = await aheadBehind(repo, prefix, ["left"]);
  assert.equal(`${ahead}\t${behind}`, counts);
});

Deno.test("an empty repository has nothing to list, and says why HEAD is unknown", async () => {
  using scratch = scratchDir();
  using repo = await open(initRepository(scratch.at("r")));
  assert.deepEqual(await idsOf(listCommits(repo, ["--all"])), []);
  await assert.rejects(idsOf(listCommits(repo)), /refs\/heads\/main has no commits yet/);
});
