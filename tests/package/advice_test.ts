// Following the advice of a permission error must end it.
import assert from "node:assert/strict";
import { join } from "node:path";
import { git, run } from "../support/git.ts";
import { gitchunk } from "../support/cli.ts";
import { copyFixture, scratchDir } from "../support/scratch.ts";

const WRITE = ["commit-graph", "write", "--reachable"];

/** Adds the flag of each error, as a shell reads it, until the command works. Gives the flags. */
function followAdvice(cwd, args, permissions = []) {
  // Given no permission flag at all, `node:child_process` would start Deno with all of them.
  const { code, stderr } = gitchunk(cwd, args, { permissions: ["--deny-net", ...permissions] });
  if (code === 0) return permissions;
  const pasted = /run Deno with (--allow-.*?)(?:, or with the repository's root.*)?$/m.exec(stderr);
  assert.ok(pasted, stderr);
  const flag = run("sh", ["-c", `printf %s ${pasted[1]}`]).stdout;
  assert.ok(!permissions.includes(flag), `${flag} did not help`);
  return followAdvice(cwd, args, [...permissions, flag]);
}

for (const name of ["plain", "with space", "it's $HOME (1)", "a,b", "line\nbreak"]) {
  Deno.test(`the advice for a repository in ${JSON.stringify(name)} can be pasted`, () => {
    using scratch = scratchDir();
    const path = copyFixture("sample.git", scratch.at(name, "r.git"));
    const isNameable = !/[,\n]/.test(name);
    assert.deepEqual(followAdvice(path, WRITE), [
      `--allow-read=${isNameable ? path : scratch.path}`,
      `--allow-write=${isNameable ? join(path, "objects") : scratch.path}`,
    ]);
  });
}

Deno.test("the advice works through symbolic links that lead out of the granted folder", () => {
  using scratch = scratchDir();
  const path = copyFixture("sample.git", scratch.at("real"));
  Deno.renameSync(join(path, "objects"), scratch.at("objects"));
  Deno.symlinkSync(scratch.at("objects"), join(path, "objects"));
  Deno.symlinkSync(path, scratch.at("link"));
  followAdvice(scratch.path, ["-C", "link", ...WRITE]);
  assert.ok(Deno.statSync(scratch.at("objects/info/commit-graph")).isFile);
});

Deno.test("a path that Deno guards gets --allow-all, also behind a link", () => {
  using scratch = scratchDir();
  Deno.symlinkSync("/dev", scratch.at("link"));
  for (const permissions of [[`--allow-read=${scratch.path}`], ["--allow-read"]]) {
    for (const args of [["-C", "/dev", "rev-list", "HEAD"], ["inspect", "link/no-such-file"]]) {
      const { stderr } = gitchunk(scratch.path, args, { permissions });
      assert.match(stderr, /--allow-all in place of/);
    }
  }
  const { stderr } = gitchunk("/dev", ["rev-list", "HEAD"], { permissions: ["--allow-all"] });
  assert.match(stderr, /none is there or in a folder above/);
});

Deno.test("a path that is denied gets the advice to drop that flag", () => {
  using scratch = scratchDir();
  git(scratch.path, ["init", "--quiet"]);
  const gitDir = copyFixture("sample.git", scratch.at("inner/.git"));
  const cases = [
    ["--deny-read", gitDir],
    ["--ignore-read", gitDir],
    ["--deny-read", join(gitDir, "objects/pack")],
    ["--deny-write", join(gitDir, "objects")],
    ["--deny-write", join(gitDir, "objects/info")],
  ];
  for (const [flag, path] of cases) {
    const permissions = ["--allow-read", "--allow-write", `${flag}=${path}`];
    const { code, stderr } = gitchunk(scratch.at("inner"), WRITE, { permissions });
    assert.equal(code, 128);
    assert.match(stderr, new RegExp(`run Deno without the .*${flag}`));
    assert.doesNotMatch(stderr, /--allow/);
  }
});
