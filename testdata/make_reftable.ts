// Makes testdata/reftable/: the refs of two reftable repositories, and Git's listing of each.
// Run with Git 2.55 on PATH: deno run -A testdata/make_reftable.ts
import { git } from "../tests/support/git.ts";
import { copyTree, ROOT, scratchDir } from "../tests/support/scratch.ts";

const target = `${ROOT}testdata/reftable`;
Deno.mkdirSync(target, { recursive: true });
Deno.removeSync(target, { recursive: true });

for (const hash of ["sha1", "sha256"]) {
  using scratch = scratchDir();
  const { path } = scratch;
  const env = { GIT_TEST_REFTABLE_AUTOCOMPACTION: "false" };
  const run = (args: string[], stdin = ""): string =>
    git(path, ["-c", "reftable.blockSize=256", ...args], { stdin, env });
  const format = ["--ref-format=reftable", `--object-format=${hash}`];
  run(["init", "--bare", "--template=", "--initial-branch=main", ...format]);
  const [one, two] = ["One", "Two"].map((text) =>
    run(["commit-tree", "-m", text, run(["mktree"])])
  );
  const branches = ["main", "café", ...Array.from({ length: 60 }, (_, index) => `b${index}`)];
  run(
    ["update-ref", "--stdin"],
    branches.map((name) => `create refs/heads/${name} ${one}\n`).join(""),
  );
  run(["tag", "-a", "-m", "Tag", "v1", one]);
  run(["pack-refs"]);
  run(["update-ref", "--stdin"], `delete refs/heads/b1\nupdate refs/heads/b2 ${two}\n`);
  run(["symbolic-ref", "refs/remotes/origin/HEAD", "refs/heads/b2"]);
  const listing = run(["for-each-ref", "--format=%(objectname) %(*objectname) %(refname)"]);
  Deno.removeSync(`${path}/objects`, { recursive: true });
  copyTree(path, `${target}/${hash}.git`);
  Deno.writeTextFileSync(`${target}/${hash}.refs`, `${listing}\n`);
}
