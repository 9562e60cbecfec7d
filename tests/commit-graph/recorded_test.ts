// Behavior that older versions of Git lack, against files that Git 2.55 wrote.
import { join } from "node:path";
import { RECORDED_WRITES } from "../../testdata/recorded_writes.ts";
import assert from "node:assert/strict";
import { copyFixture, filesUnder, ROOT, scratchDir } from "../support/scratch.ts";
import { verify, write } from "./support.ts";

for (const [name, { fixture, steps }] of Object.entries(RECORDED_WRITES)) {
  Deno.test(`writeCommitGraph() gives the bytes of Git 2.55 for ${name}`, async () => {
    using scratch = scratchDir();
    const path = copyFixture(fixture, scratch.path);
    for (const { options, config } of steps) await write(path, options, config);
    assert.deepEqual((await verify(path)).filter(({ severity }) => severity === "error"), []);
    assert.deepEqual(
      filesUnder(join(path, "objects/info")),
      filesUnder(join(ROOT, "testdata/graphs.expected", name)),
    );
  });
}
