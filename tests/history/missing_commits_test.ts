import assert from "node:assert/strict";
import { join } from "node:path";
import * as api from "../../mod.ts";
import { gitchunk } from "../support/cli.ts";
import { git, gitAtLeast, gitLines, tryGit } from "../support/git.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";
import { buildRepository, idOf, idsOf, open } from "./support.ts";

const LINE = [["old"], ["lost", ["old"]], ["main", ["lost"]]];

/** Each query, as a function of a repository and a revision. */
const QUERIES = [
  (repo, revision) => api.resolveRevision(repo, revision),
  (repo, revision) => api.mergeBases(repo, ["main", revision]),
  (repo, revision) => api.checkAncestry(repo, revision, "main"),
  (repo, revision) => api.aheadBehind(repo, revision, ["main"]),
  (repo, revision) => api.lastModified(repo, { revision }),
  (repo, revision) => api.countCommits(repo, [revision]),
  (repo, revision) => api.countCommits(repo, [`${revision}..main`]),
  (repo, revision) => api.countCommits(repo, [`main...${revision}`]),
  (repo, revision) => api.countCommits(repo, ["main", `^${revision}`]),
  (repo, revision) => api.countObjects(repo, [revision], { useBitmaps: true }),
];

/** A repository whose graph lists a commit that is gone, between two that are there. */
function withLostCommit(scratch) {
  const path = buildRepository(scratch.at("repo"), LINE);
  const lost = idOf(path, "lost");
  git(path, ["tag", "-a", "-m", "Tag", "tagged", lost]);
  git(path, ["commit-graph", "write", "--reachable"]);
  Deno.removeSync(join(path, "objects", lost.slice(0, 2), lost.slice(2)));
  return { path, lost };
}

Deno.test("a named commit must exist, even if the graph lists it", async () => {
  using scratch = scratchDir();
  const { path, lost } = withLostCommit(scratch);
  using repo = await open(path);
  const missing = { name: "MissingObjectError", id: lost };
  for (const query of QUERIES) {
    for (const revision of [lost, "lost", "tagged^{}", "main~", "main^1", "lost~"]) {
      await assert.rejects(query(repo, revision), missing, `${query} ${revision}`);
    }
    await assert.rejects(query(repo, lost.slice(0, 10)), { code: "unknown-revision" });
  }
  for (const revision of ["main^@", "main^!", "main^-", "tagged", "--tags"]) {
    await assert.rejects(api.countCommits(repo, [revision]), missing, revision);
  }
  await assert.rejects(api.aheadBehind(repo, "main", ["lost"]), missing);
  for (const revision of ["main", "main~2"]) {
    const ids = await idsOf(api.listCommits(repo, [revision]));
    const env = { GIT_COMMIT_GRAPH_PARANOIA: "0" };
    assert.deepEqual(ids, gitLines(path, ["rev-list", revision], { env }));
  }
});

Deno.test("an open repository notices that a packed commit was pruned", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("repo"), [["main"], ["gone", ["main"]]]);
  const gone = idOf(path, "gone");
  git(path, ["repack", "-adq"]);
  git(path, ["commit-graph", "write", "--reachable"]);
  using repo = await open(path);
  assert.ok((await api.checkAncestry(repo, "main", gone)).isAncestor);
  git(path, ["branch", "-D", "gone"]);
  git(path, ["repack", "-adq"]);
  await assert.rejects(api.checkAncestry(repo, "main", gone), { code: "missing-object" });
});

Deno.test("GIT_COMMIT_GRAPH_PARANOIA stops the walks that it stops in Git", {
  ignore: !gitAtLeast(44),
}, () => {
  using scratch = scratchDir();
  const { path } = withLostCommit(scratch);
  const permissions = [`--allow-read=${path},${ROOT}`, "--allow-env"];
  const cases = [
    ["0", "rev-list main"],
    ["0", "rev-list --branches"],
    ["maybe", "rev-list main"],
    ["1", "rev-list old"],
    ["1", "rev-list -n1 main"],
    ["true", "rev-list --count old..main"],
    ["1", "rev-list --branches"],
    ["1", "merge-base main old"],
    ["1", "merge-base --is-ancestor old main"],
  ];
  for (const [value, line] of cases) {
    const env = { GIT_COMMIT_GRAPH_PARANOIA: value };
    const { code, stderr } = gitchunk(path, line.split(" "), { env, permissions });
    const isRefused = tryGit(path, line.split(" "), { env }).code !== 0;
    assert.equal(code, isRefused ? 128 : 0, `${value} ${line}: ${stderr}`);
  }
});

Deno.test("an ID that a shallow clone lacks gets the hint", async () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("full"), LINE);
  const old = idOf(path, "old");
  git(scratch.path, ["clone", "-q", "--bare", "--depth=1", `file://${path}`, "cut"]);
  using repo = await open(scratch.at("cut"));
  const message = /this clone is shallow/;
  for (const query of QUERIES) {
    await assert.rejects(query(repo, old), { name: "MissingObjectError", id: old, message });
    await assert.rejects(query(repo, `${old}~2`), { code: "missing-object", message });
    await assert.rejects(query(repo, old.slice(0, 8)), { code: "unknown-revision", message });
  }
});
