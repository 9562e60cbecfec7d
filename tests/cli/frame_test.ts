import assert from "node:assert/strict";
import { COMMANDS } from "../../lib/cli/command_table.ts";
import { commandHelp } from "../../lib/cli/help.ts";
import { buildRepository } from "../history/support.ts";
import { cliArguments, gitchunk } from "../support/cli.ts";
import { git } from "../support/git.ts";
import { ROOT, scratchDir } from "../support/scratch.ts";

function start(path, args) {
  const streams = { stdin: "piped", stdout: "piped", stderr: "piped" };
  const options = { args: [...cliArguments(path), ...args], cwd: path, ...streams };
  return new Deno.Command(Deno.execPath(), options).spawn();
}

Deno.test("every command has a help that names each of its flags", async () => {
  const overview = gitchunk(ROOT, ["--help"]).stdout;
  for (const entry of COMMANDS) {
    const { default: command } = await entry.load();
    const help = commandHelp(entry, command);
    assert.ok(overview.includes(entry.name));
    for (const [name, flag] of Object.entries(command.flags)) {
      assert.ok(
        help.includes(flag.shown === "-x" ? `-${flag.short}` : name),
        `${entry.name}: ${name}`,
      );
    }
  }
  const [first, ...others] = ["commit-graph write -h", "help commit-graph write"]
    .map((line) => gitchunk(ROOT, line.split(" ")));
  assert.match(first.stdout, /^usage: gitchunk commit-graph write/);
  assert.deepEqual(others, [{ ...first, code: 0 }]);
});

Deno.test("--version gives the package's version", () => {
  const { version } = JSON.parse(Deno.readTextFileSync(`${ROOT}deno.json`));
  assert.equal(gitchunk(ROOT, ["--version"]).stdout, `gitchunk version ${version}\n`);
});

Deno.test("failures have Git's exit codes, and one escaped line each", () => {
  using scratch = scratchDir();
  buildRepository(scratch.at("a/r"), [["main"], ["main"]]);
  const cases = [
    ["-C a -C r merge-base --is-ancestor main~1 main", 0, /^$/],
    ["--git-dir a/r merge-base --is-ancestor main main~1", 1, /^$/],
    ["-C a/r rev-list \x1b[2J\n --", 128, /^error: [^\n]*"\\x1b\[2J\\n"[^\n]*\n$/],
    ["-C a/r -c nonsense rev-list main", 128, /config key "nonsense"/],
    ["rev-list main", 128, /Cannot find a Git repository/],
    ["merge-base main", 129, /second commit is missing\nusage: gitchunk merge-base/],
    ["merge-base --is-ancestor --all a b", 129, /Cannot combine --is-ancestor and --all/],
    ["commit-graph", 129, /write or verify/],
    ["frobnicate", 129, /Unknown command "frobnicate"/],
  ];
  for (const [line, code, message] of cases) {
    const result = gitchunk(scratch.path, line.split(" "));
    assert.deepEqual([result.code, result.stdout], [code, ""], line);
    assert.match(result.stderr, message);
  }
});

Deno.test("an index flag may come before the verb, and --progress shows off a terminal", () => {
  using scratch = scratchDir();
  const path = buildRepository(scratch.at("r"), [["main"]]);
  const args = ["commit-graph", "--object-dir", "objects", "--progress", "write", "--reachable"];
  const { code, stderr } = gitchunk(path, args);
  assert.equal(code, 0);
  assert.match(stderr, /100% \(1\/1\), done\n/);
  assert.ok(Deno.statSync(`${path}/objects/info/commit-graph`).isFile);
  git(path, ["commit-graph", "verify"]);
});

Deno.test("the help of a group lists --object-dir just where its commands take it", () => {
  using scratch = scratchDir();
  const groups = ["commit-graph", "multi-pack-index", "path-index", "maintenance"];
  const listing = groups.filter((group) =>
    gitchunk(scratch.path, [group, "-h"]).stdout.includes("--object-dir")
  );
  assert.deepEqual(listing, ["commit-graph", "multi-pack-index"]);
});

Deno.test("a closed pipe ends a command quietly", async () => {
  using scratch = scratchDir();
  const child = start(buildRepository(scratch.at("r"), [["main"]]), ["rev-list", "main"]);
  await Promise.all([child.stdout.cancel(), child.stdin.close()]);
  assert.equal(await new Response(child.stderr).text(), "");
  assert.equal((await child.status).code, 141);
});

for (const [signal, code] of [["SIGINT", 130], ["SIGTERM", 143]]) {
  Deno.test(`${signal} ends a write that is waiting for input, and leaves no lock`, async () => {
    using scratch = scratchDir();
    const path = buildRepository(scratch.at("r"), [["main"]]);
    const child = start(path, ["commit-graph", "write", "--stdin-commits"]);
    // More than a pipe holds, so that this returns only once the command is reading.
    const writer = child.stdin.getWriter();
    await writer.write(new Uint8Array(2 ** 20).fill(97));
    child.kill(signal);
    const output = await child.output();
    await writer.close().catch(() => {});
    assert.deepEqual([output.code, output.stderr.length], [code, 0]);
    assert.deepEqual([...Deno.readDirSync(`${path}/objects/info`)], []);
  });
}
