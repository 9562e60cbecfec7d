import assert from "node:assert/strict";
import { dirname } from "node:path";
import { cliArguments } from "../support/cli.ts";
import { git } from "../support/git.ts";
import { copyFixture, filesUnder, ROOT, scratchDir } from "../support/scratch.ts";

const WRITE = ["commit-graph", "write", "--reachable", "--changed-paths", "--progress"];
const SCOPED = ["--allow-read", "--allow-write"];
const HAS_PROC = Deno.build.os === "linux";

/**
 * Runs a write that sends itself signals once it holds its lock. `shell` is a line for Bash, in
 * which `"$@"` is the command. Gives the exit code and the files that are left.
 */
function signalledWrite(signals, { shell = '"$@"', permissions = SCOPED, probe = {} } = {}) {
  using scratch = scratchDir();
  const path = copyFixture("sample.git", scratch.at("r"));
  const query = encodeURIComponent(JSON.stringify({ signals, ...probe }));
  const preload = `--preload=${import.meta.resolve("./signal_probe.js")}?${query}`;
  const command = [Deno.execPath(), ...cliArguments(ROOT, [preload, ...permissions]), ...WRITE];
  const args = ["-c", `${shell}; exit $?`, "bash", ...command];
  const { code } = new Deno.Command("bash", { args, cwd: path, stdin: "null" }).outputSync();
  const files = Object.keys(filesUnder(`${path}/objects`)).filter((name) =>
    dirname(name) === "info"
  );
  git(path, ["commit-graph", "verify"]);
  return [code, files];
}

const WRITTEN = ["info/commit-graph"];

for (const [signal, code] of [["SIGINT", 130], ["SIGQUIT", 131], ["SIGTERM", 143]]) {
  Deno.test(`${signal} stops a write that holds its lock, and leaves none`, () => {
    assert.deepEqual(signalledWrite([signal]), [code, []]);
  });
}

Deno.test("a second signal ends a write that is stuck, and leaves no lock", () => {
  const options = { probe: { isStuck: true } };
  assert.deepEqual(signalledWrite(["SIGINT", "SIGTERM"], options), [143, []]);
});

Deno.test("SIGHUP stops a write on a terminal that has closed, even when it comes twice", () => {
  const options = { probe: { hasClosedTerminal: true } };
  assert.deepEqual(signalledWrite(["SIGHUP", "SIGHUP"], options), [129, []]);
});

Deno.test("a write under nohup survives SIGHUP", () => {
  const cases = [
    { shell: 'nohup "$@" >log 2>&1' },
    { shell: 'nohup bash -c \'"$@"; exit $?\' bash "$@" >/dev/null 2>&1' },
    { shell: 'nohup "$@"', permissions: [...SCOPED, "--allow-env"] },
  ];
  for (const options of cases) {
    assert.deepEqual(signalledWrite(["SIGHUP", "SIGHUP"], options), [0, WRITTEN], options.shell);
  }
});

Deno.test("a write that cannot tell whether it is under nohup finishes, and reports SIGHUP", () => {
  assert.deepEqual(signalledWrite(["SIGHUP"]), [129, WRITTEN]);
});

Deno.test("with --allow-all, the kernel says if SIGHUP is ignored", { ignore: !HAS_PROC }, () => {
  const permissions = ["--allow-all"];
  const ignoring = { permissions, shell: `trap '' HUP; "$@"` };
  assert.deepEqual(signalledWrite(["SIGHUP"], ignoring), [0, WRITTEN]);
  const heeding = { permissions, shell: 'env --default-signal=HUP "$@" >/dev/null' };
  assert.deepEqual(signalledWrite(["SIGHUP"], heeding), [129, []]);
});
