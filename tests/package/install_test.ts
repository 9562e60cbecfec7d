// The main job, workers included, away from the checkout and by each way of getting the package.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { git, initRepository, run } from "../support/git.ts";
import { copyFixture, filesUnder, ROOT, scratchDir } from "../support/scratch.ts";

const PRELOAD = `--preload=${join(import.meta.dirname, "worker_probe.js")}`;
const GRAPH = ["-c", "commitGraph.changedPathsVersion=2", "commit-graph", "write", "--reachable"];
const COMMANDS = [[...GRAPH, "--changed-paths", "--threads=2"], ["multi-pack-index", "write"]];

function succeed(program, args, options) {
  const { code, stdout, stderr } = run(program, args, options);
  assert.equal(code, 0, stderr);
  return stdout;
}

async function assertMainJob(scratch, program, args, env = {}) {
  const cwd = copyFixture("sample.git", scratch.at("sample.git"));
  let printed = "";
  for (const command of COMMANDS) {
    // Not synchronously, since this process may be the server.
    const result = await new Deno.Command(program, { args: [...args, ...command], cwd, env })
      .output();
    assert.ok(result.success, new TextDecoder().decode(result.stderr));
    printed += new TextDecoder().decode(result.stdout);
  }
  assert.match(printed, /^(worker ok\n)+$/);
  const written = filesUnder(join(cwd, "objects"));
  const expected = filesUnder(join(ROOT, "testdata"));
  assert.deepEqual(
    written["info/commit-graph"],
    expected["graphs.expected/filters-v2/commit-graph"],
  );
  assert.deepEqual(written["pack/multi-pack-index"], expected["sample.expected/multi-pack-index"]);
}

Deno.test("the main job runs from the tarball of deno pack", async () => {
  using scratch = scratchDir();
  succeed(Deno.execPath(), ["pack", "--allow-dirty", "--output", scratch.at("package.tgz")], {
    cwd: ROOT,
  });
  succeed("tar", ["-xzf", "package.tgz"], { cwd: scratch.path });
  const { name } = JSON.parse(Deno.readTextFileSync(scratch.at("package/package.json")));
  assert.equal(name, "@gitchunk/gitchunk");
  const permissions = [`--allow-read=.,${scratch.at("package")}`, "--allow-write=objects"];
  await assertMainJob(scratch, Deno.execPath(), [
    "run",
    PRELOAD,
    ...permissions,
    scratch.at("package/cli.js"),
  ]);
});

Deno.test("the main job runs from deno install -g on a clone made from a git URL", async () => {
  using scratch = scratchDir();
  const origin = initRepository(scratch.at("origin"), { bare: false });
  for (const name of ["cli.ts", "mod.ts", "deno.json", "lib"]) {
    cpSync(join(ROOT, name), join(origin, name), { recursive: true });
  }
  git(origin, ["add", "."]);
  git(origin, ["commit", "--quiet", "--message=Snapshot"]);
  git(scratch.path, ["clone", "--quiet", pathToFileURL(origin).href, "clone"]);
  const install = ["install", "-g", "--allow-read", "--allow-write", "--name=gitchunk"];
  const env = { DENO_INSTALL_ROOT: scratch.at("tools") };
  succeed(Deno.execPath(), [...install, "./cli.ts"], { cwd: scratch.at("clone"), env });
  const PATH = `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}`;
  const launcher = scratch.at("tools/bin/gitchunk");
  assert.match(succeed(launcher, ["--version"], { env: { PATH } }), /gitchunk/);
  // `deno install` does not pass --preload on.
  Deno.writeTextFileSync(
    launcher,
    Deno.readTextFileSync(launcher).replace(/\brun\b'?/, `$& '${PRELOAD}'`),
  );
  await assertMainJob(scratch, launcher, [], { PATH });
});

Deno.test("the main job runs when the package is served over HTTP", async () => {
  using scratch = scratchDir();
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    async (request) => {
      const source = await Deno.readFile(join(ROOT, new URL(request.url).pathname));
      return new Response(source, { headers: { "content-type": "text/typescript" } });
    },
  );
  const host = `127.0.0.1:${server.addr.port}`;
  const permissions = ["--allow-read=.", "--allow-write=objects", `--allow-import=${host}`];
  const env = { DENO_DIR: scratch.at("cache"), NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1" };
  await assertMainJob(scratch, Deno.execPath(), [
    "run",
    PRELOAD,
    ...permissions,
    `http://${host}/cli.ts`,
  ], env);
});
