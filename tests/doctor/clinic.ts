// A clone to damage, the ways to point doctor at it, and a shell to paste remedies into.
import assert from "node:assert/strict";
import { join } from "node:path";
import { cliArguments } from "../support/cli.ts";
import { git, initRepository, run, tryGit } from "../support/git.ts";
import { filesUnder, scratchDir } from "../support/scratch.ts";

const CLONE_FLAGS = {
  full: [],
  bare: ["--bare"],
  shallow: ["--depth=2"],
  blobless: ["--filter=blob:none"],
  treeless: ["--filter=tree:0"],
  reftable: ["--ref-format=reftable"],
};

/** Where doctor is run, and how it is told of the repository. `other` is an unrelated one. */
export const PLACES = [
  (it) => ({ cwd: it.path }),
  (it) => ({ cwd: it.other, args: ["-C", it.path] }),
  (it) => ({ cwd: it.other, args: ["--git-dir", it.gitDir] }),
  (it) => ({ cwd: it.other, env: { GIT_DIR: it.gitDir } }),
  (it) => ({ cwd: it.at("objects/info") }),
];

/** A clone of five commits, with an origin beside it. */
export function clinic(kind = "full") {
  const scratch = scratchDir();
  const origin = initRepository(scratch.at("origin"));
  const commits = [1, 2, 3, 4, 5].map((n) =>
    `commit refs/heads/main\ncommitter T <t@t> ${1e9 + n} +0000\ndata 0\n` +
    `M 644 inline ${n === 3 ? "é" : "f"}\ndata 2\n${n}\n\n`
  );
  git(origin, ["fast-import", "--quiet"], { stdin: commits.join("") });
  git(origin, ["config", "uploadpack.allowFilter", "true"]);
  const path = scratch.at("it's a clone");
  const source = kind === "borrower"
    ? ["--shared", origin]
    : [...CLONE_FLAGS[kind], `file://${origin}`];
  git(scratch.path, ["clone", "--quiet", ...source, path]);
  const gitDir = kind === "bare" ? path : join(path, ".git");
  const command = [Deno.execPath(), ...cliArguments(scratch.path, ["-RWE"])];
  const it = {
    [Symbol.dispose]: scratch[Symbol.dispose],
    root: scratch.path,
    origin,
    path,
    gitDir,
    other: initRepository(scratch.at("other")),
    at: (name) => join(gitDir, name),
    git: (...args) => git(path, args),
    write: (name, text) => Deno.writeTextFileSync(it.at(name), text),
    find: (pattern, folder = gitDir) =>
      Object.keys(filesUnder(folder)).filter((name) => pattern.test(name)).sort()
        .map((name) => join(folder, name)),
    /** Runs a line in a shell that knows `gitchunk`. */
    sh: (line, { cwd = path, env } = {}) =>
      run("sh", ["-c", `PATH='${scratch.path}':$PATH\n${line}`], { cwd, env }),
    /** Like `sh`, in the Git directory, for a line that must succeed. */
    prepare(line) {
      const { code, stderr } = it.sh(`set -e; ${line}`, { cwd: gitDir });
      assert.equal(code, 0, `${line}: ${stderr}`);
    },
    /** Makes a commit that no remote has. */
    commit() {
      Deno.writeTextFileSync(join(path, "local"), it.git("rev-parse", "HEAD"));
      it.git("add", "local");
      it.git("commit", "--quiet", "--message=local");
      return it.git("rev-parse", "HEAD");
    },
    doctor(flags = [], { cwd = path, args = [], env } = {}) {
      const words = [...command.slice(1), ...args, "doctor", "--json", ...flags];
      const { code, stdout, stderr } = run(command[0], words, { cwd, env });
      assert.ok(code <= 1 && stdout !== "", stderr);
      return JSON.parse(stdout);
    },
  };
  const script = `#!/bin/sh\nexec ${command.map((word) => `'${word}'`).join(" ")} "$@"\n`;
  Deno.writeTextFileSync(scratch.at("gitchunk"), script, { mode: 0o755 });
  return it;
}

/** The objects that Git finds in a repository. */
export function objectsOf(path) {
  const listing = ["cat-file", "--batch-all-objects", "--batch-check=%(objectname)"];
  return tryGit(path, listing).stdout.split("\n");
}
