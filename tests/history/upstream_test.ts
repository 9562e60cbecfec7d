import assert from "node:assert/strict";
import { resolveRevision } from "../../lib/history/mod.ts";
import { git, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";
import { assertLikeGit, buildRepository, open } from "./support.ts";

const CONFIG = `
[remote "origin"]
  fetch = refs/heads/only-fetched
  fetch = refs/heads/exact:refs/elsewhere/one
  fetch = +refs/heads/pr-*-head:refs/elsewhere/*/tip
  fetch = +refs/heads/*:refs/remotes/origin/*
[branch "main"]
  remote = origin
  merge = refs/heads/main
  merge = refs/heads/exact
`;
const UPSTREAMS = {
  "Exact.1": ["origin", "refs/heads/exact"],
  "mid@dle": ["origin", "refs/heads/pr-7-head"],
  local: [".", "refs/heads/side"],
  short: [".", "side"],
  gone: ["origin", "refs/heads/gone"],
  unfetched: ["origin", "refs/pull/1/head"],
  stranger: ["nowhere", "refs/heads/main"],
};

Deno.test("@{upstream} leads where it does in Git", async () => {
  using scratch = scratchDir();
  const names = ["main", "side", "a", "b", "c", ...Object.keys(UPSTREAMS)];
  const path = buildRepository(scratch.at("r"), [["root"], ...names.map((it) => [it, ["root"]])]);
  Deno.writeTextFileSync(`${path}/config`, CONFIG, { append: true });
  for (const [branch, [remote, merge]] of Object.entries(UPSTREAMS)) {
    git(path, ["config", `branch.${branch}.remote`, remote]);
    git(path, ["config", `branch.${branch}.merge`, merge]);
  }
  git(path, ["update-ref", "refs/remotes/origin/main", "a"]);
  git(path, ["update-ref", "refs/elsewhere/one", "b"]);
  git(path, ["update-ref", "refs/elsewhere/7/tip", "c"]);

  using repo = await open(path);
  async function compare(revision) {
    const { code, stdout } = tryGit(path, ["rev-parse", "--verify", revision]);
    const found = resolveRevision(repo, revision);
    if (code === 0) assert.equal(await found, stdout.trim(), revision);
    else await assert.rejects(found, { code: "unknown-revision" }, revision);
  }
  for (const name of ["", "@", "HEAD", "absent", "heads/main", ...names]) {
    await compare(`${name}@{u}`);
  }
  for (const revision of ["@{UpStream}", "@{u}~1", "main@{U}^{tree}"]) await compare(revision);
  assertLikeGit(path, ["rev-list", "--left-right", "@{u}...", "^local@{u}", "short@{u}..b"]);
  await assert.rejects(resolveRevision(repo, "side@{u}"), /the branch "side" has no upstream/);

  git(path, ["update-ref", "--no-deref", "HEAD", "main"]);
  await compare("@{u}");
});
