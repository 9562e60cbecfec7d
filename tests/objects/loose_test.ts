import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { loosePath, readLoose } from "../../lib/objects/loose.ts";
import { git, initRepository, tryGit } from "../support/git.ts";
import { overwrite, scratchDir } from "../support/scratch.ts";

Deno.test("a loose commit with bytes after its zlib stream is refused, as by Git", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.path);
  // The second is large enough to go to zlib.
  for (const stdin of ["Short", "Long\n".repeat(2 ** 20)]) {
    const id = git(path, ["commit-tree", git(path, ["mktree"])], { stdin });
    const file = loosePath(`${path}/objects`, id);
    assert.equal(readLoose(file).data.length, Number(git(path, ["cat-file", "-s", id])));
    overwrite(file, Buffer.concat([Deno.readFileSync(file), Buffer.of(0)]));
    assert.equal(tryGit(path, ["rev-list", id]).code, 128);
    assert.throws(() => readLoose(file), { code: "loose-object", file });
  }
});
