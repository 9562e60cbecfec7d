import assert from "node:assert/strict";
import { internalsOf } from "../../lib/repository/call.ts";
import { openLocalRepository } from "../../lib/repository/open.ts";
import { git, gitLines, initRepository, tryGit } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";

function agreesWithGit(cwd, gitDir) {
  const ask = (flag) => {
    const args = [
      ...gitDir ? [`--git-dir=${gitDir}`] : [],
      "rev-parse",
      "--path-format=absolute",
      flag,
    ];
    return tryGit(cwd, args).stdout.trim() || undefined;
  };
  const expected = ["--git-dir", "--git-common-dir", "--show-toplevel"].map(ask);
  if (expected[0] === undefined) {
    return assert.throws(() => openLocalRepository(cwd, { gitDir }), { code: "not-a-repository" });
  }
  using repo = openLocalRepository(cwd, { gitDir });
  assert.deepEqual([repo.gitDir, repo.commonDir, repo.workTree], expected, cwd);
}

Deno.test("a repository is found from wherever Git finds it", () => {
  using scratch = scratchDir();
  const main = initRepository(scratch.at("main"), { bare: false });
  const bare = initRepository(scratch.at("bare"));
  git(main, ["commit", "-q", "--allow-empty", "-m", "One"]);
  git(main, ["worktree", "add", "-q", "../linked"]);
  git(bare, ["fetch", "-q", main, "main:main"]);
  git(bare, ["worktree", "add", "-q", "../of-bare"]);
  for (const folder of ["main/a/b", "main/decoy/.git", "linked/a", "pointer"]) {
    Deno.mkdirSync(scratch.at(folder), { recursive: true });
  }
  Deno.symlinkSync("main/a", scratch.at("link"));
  const folders =
    "main main/a/b main/decoy main/.git/refs bare bare/objects linked/a of-bare link .";
  for (const folder of folders.split(" ")) agreesWithGit(scratch.at(folder));
  for (const gitDir of ["main/.git", "bare", "linked/.git", "main"]) {
    agreesWithGit(scratch.path, gitDir);
  }
  for (
    const text of ["gitdir: ../main/.git\r\n", "gitdir: ../main/.git \n", "gitdir:../main/.git", ""]
  ) {
    Deno.writeTextFileSync(scratch.at("pointer/.git"), text);
    agreesWithGit(scratch.at("pointer"));
  }
  git(main, ["config", "core.worktree", "../a"]);
  agreesWithGit(scratch.at("main/a/b"));
  assert.throws(() => openLocalRepository(`${main}/typo`), /no such folder/);
});

Deno.test("alternates are followed as far as Git follows them, each once", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"));
  const link = (from, text) => {
    Deno.mkdirSync(scratch.at(from, "info"), { recursive: true });
    Deno.writeTextFileSync(scratch.at(from, "info/alternates"), text);
  };
  link("r/objects", '# comment\n\n../../1\n"../../\\161uoted"\n../../missing\n../../2\r\n');
  link("quoted", "../r/objects\n../1");
  for (let i = 1; i <= 8; i++) link(`${i}`, `../${i + 1}\n`);
  const warnings = [];
  using repo = openLocalRepository(path, { onWarning: (message) => warnings.push(message) });
  const expected = gitLines(path, ["count-objects", "-v"]).flatMap((line) =>
    line.split("alternate: ")[1] ?? []
  );
  assert.deepEqual(repo.objects.directories, [`${path}/objects`, ...expected]);
  assert.match(warnings.join("\n"), /hops away\n.*missing.*no such folder.*\n[^]*CRLF/);
  assert.equal(repo.resolveObjectDir("../quoted/"), scratch.at("quoted"));
  assert.throws(() => repo.resolveObjectDir("../8"), { code: "object-dir" });
});

Deno.test("shallow and graft files are read, and a bad line is named", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"));
  const [a, b] = ["a".repeat(40), "b".repeat(40)];
  const warnings = [];
  using repo = openLocalRepository(path, { onWarning: (message) => warnings.push(message) });
  assert.equal(repo.shallowCommits(), undefined);
  Deno.writeTextFileSync(`${path}/shallow`, "");
  assert.deepEqual(repo.shallowCommits(), []);
  Deno.writeTextFileSync(`${path}/shallow`, `${a}\njunk\n`);
  assert.throws(() => repo.shallowCommits(), /shallow": line 2/);
  Deno.mkdirSync(`${path}/info`);
  Deno.writeTextFileSync(`${path}/info/grafts`, `# note\n${a} ${b}\n${b} junk\n`);
  assert.deepEqual([...repo.grafts()], [[a, [b]]]);
  assert.match(warnings.join(), /line 3/);
});

Deno.test("a promise is not taken for a repository", () => {
  assert.throws(() => internalsOf(Promise.resolve()), TypeError);
});

Deno.test("in a subfolder, an object directory may be named from the top, as in Git", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"), { bare: false });
  Deno.mkdirSync(`${path}/sub`);
  git(`${path}/sub`, ["commit-graph", "verify", "--object-dir=.git/objects"]);
  using repo = openLocalRepository(`${path}/sub`);
  for (const spelling of [".git/objects", "../.git/objects"]) {
    assert.equal(repo.resolveObjectDir(spelling), `${path}/.git/objects`);
  }
});
