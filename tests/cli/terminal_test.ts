import assert from "node:assert/strict";
import { join } from "node:path";
import { assertLikeGit, buildRepository } from "../history/support.ts";
import { git, run } from "../support/git.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";

const PROBE = ["run", "--allow-read", join(ROOT, "tests/cli/terminal_probe.js")];

Deno.test("controls in paths and refs are spelled out for a terminal, and kept for a pipe", () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.path, [["main", [], 1000, { "é\x9b\u202e\x1b[2J": "1" }]]);
  git(path, ["branch", "é\x9b\u202e", "main"]);
  git(path, ["config", "core.quotePath", "false"]);
  const gitCommands = [
    "diff-tree --root main",
    "diff-tree -z --root main",
    "rev-list --objects main",
    "for-each-ref",
  ];
  for (
    const command of [...gitCommands, "last-modified", "last-modified -z", "ahead-behind main"]
  ) {
    const { stdout } = run(Deno.execPath(), [...PROBE, ...command.split(" ")], { cwd: path });
    assert.ok(stdout.includes("é\\x9b\\u202e"), command);
    assert.ok(!stdout.includes("\x1b"), command);
  }
  for (const command of gitCommands) assertLikeGit(path, command.split(" "));
});
