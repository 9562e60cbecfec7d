// Runs the examples of the JSDoc, the README and the manual.
import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { git, run } from "../support/git.ts";
import { copyFixture, ROOT, scratchDir } from "../support/scratch.ts";

/** A clone of the sample repository, with its packs as they are. */
function sampleClone(scratch) {
  git(scratch.path, [
    "clone",
    "--quiet",
    copyFixture("sample.git", scratch.at("origin.git")),
    "clone",
  ]);
  git(scratch.at("clone"), ["branch", "dev", "origin/dev"]);
  return scratch.at("clone");
}

Deno.test("every TypeScript example type-checks and runs in the sample repository", () => {
  using scratch = scratchDir();
  const paths = ["README.md", "docs", "mod.ts", "cli.ts", "lib"].map((path) => join(ROOT, path));
  const args = ["test", "--doc", "--allow-all", `--config=${join(ROOT, "deno.json")}`, ...paths];
  const { code, stdout, stderr } = run(Deno.execPath(), args, { cwd: sampleClone(scratch) });
  assert.equal(code, 0, stdout + stderr);
  assert.match(stdout, /\d\d passed \| 0 failed \(/);
});

for (const page of ["README.md", "docs/ci.md", "docs/permissions.md"]) {
  Deno.test(`the shell examples of ${page} run in the sample repository`, () => {
    using scratch = scratchDir();
    const blocks = [...Deno.readTextFileSync(join(ROOT, page)).matchAll(/^```sh\n(.*?)^```/gms)]
      .map(([, script]) => script)
      // Those that start from the checkout are the ones that run these tests.
      .filter((script) => !script.includes("npx"));
    assert.ok(blocks.length > 0);
    const PATH = [scratch.at("tools/bin"), dirname(Deno.execPath()), Deno.env.get("PATH")].join(
      ":",
    );
    const env = {
      PATH,
      GITCHUNK: ROOT,
      DENO_INSTALL_ROOT: scratch.at("tools"),
      REPOSITORIES: scratch.path,
    };
    const { code, stderr } = run("bash", ["-ec", blocks.join("")], {
      cwd: sampleClone(scratch),
      env,
    });
    assert.equal(code, 0, stderr);
  });
}
