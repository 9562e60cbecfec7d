// Where no worker starts, the main thread does the work, so the result alone would not show it.
import assert from "node:assert/strict";
import { join } from "node:path";
import { Site } from "../midx/support.ts";
import { run } from "../support/git.ts";
import { ROOT } from "../support/scratch.ts";

const PROBES = ["worker_probe.js", "worker_name_probe.js"].map((name) =>
  `--preload=${join(import.meta.dirname, name)}`
);
const COMMANDS = {
  "lib/commits/scan_kernel.ts": "commit-graph write",
  "lib/commit-graph/filters/kernel.ts": "commit-graph write --reachable --changed-paths",
  "lib/bitmap/write/additions_kernel.ts": "multi-pack-index write --bitmap",
};

/** A repository with enough packs and commits to give each kernel several jobs. */
function busySite() {
  const site = new Site();
  site.addCommits(600);
  site.addCommits(600);
  return site;
}

/** Runs a command on two threads, has Git verify what it wrote, and gives what the probes print. */
function probe(site, program, command) {
  const words = command.split(" ");
  const permissions = [`--allow-read=${site.root},${ROOT}`, `--allow-write=${site.root}`];
  const args = ["run", ...PROBES, ...permissions, program, ...words, "--threads=2"];
  const { code, stdout, stderr } = run(Deno.execPath(), args, { cwd: site.path });
  assert.equal(code, 0, stderr);
  site.git([words[0], "verify"]);
  return stdout;
}

for (const [kernel, command] of Object.entries(COMMANDS)) {
  Deno.test(`a worker starts from a checkout at ${kernel}`, () => {
    using site = busySite();
    const printed = probe(site, join(ROOT, "cli.ts"), command);
    assert.match(printed, new RegExp(`^started .*/${kernel}\n(started .*\n)*worker ok$`, "m"));
    assert.doesNotMatch(printed, /worker failed/);
  });
}

Deno.test("a bundle does the same jobs, and starts no worker", () => {
  using site = busySite();
  const bundle = join(site.root, "bundle.js");
  const { code, stderr } = run(Deno.execPath(), ["bundle", "--output", bundle, "cli.ts"], {
    cwd: ROOT,
  });
  assert.equal(code, 0, stderr);
  for (const command of Object.values(COMMANDS)) assert.equal(probe(site, bundle, command), "");
  assert.ok(Deno.statSync(join(site.path, "objects/info/commit-graph")).size > 0);
  assert.equal(site.names(/\.bitmap$/).length, 1);
});
