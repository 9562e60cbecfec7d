import assert from "node:assert/strict";
import { join } from "node:path";
import { listObjects } from "../../lib/history/mod.ts";
import { verifyMultiPackIndex } from "../../lib/midx/mod.ts";
import { openRepository } from "../../lib/open_repository.ts";
import { gitchunk } from "../support/cli.ts";
import { gitLines } from "../support/git.ts";
import { copyFixture, filesUnder, ROOT, scratchDir } from "../support/scratch.ts";
import { datedSample, play, RECORDINGS } from "./recorded.ts";

function indexFiles(folder) {
  const files = Object.entries(filesUnder(folder)).filter(([name]) => name.startsWith("multi"));
  return Object.fromEntries(
    files.map(([name, bytes]) => [name, name.endsWith(".bitmap") || bytes]),
  );
}

for (const name of Object.keys(RECORDINGS)) {
  Deno.test(`the commands write what Git 2.55 did: ${name}`, () => {
    using scratch = scratchDir();
    play(name, scratch.path, (args, stdin) => {
      const { code, stdout, stderr } = gitchunk(scratch.path, args, { stdin });
      assert.deepEqual([code, stdout, stderr], [0, "", ""]);
    });
    const expected = join(ROOT, "testdata/midx.expected", name);
    assert.deepEqual(indexFiles(scratch.at("objects/pack")), indexFiles(expected));
  });

  Deno.test(`the files of Git 2.55 verify, and their bitmaps give a walk's answer: ${name}`, async () => {
    using scratch = scratchDir();
    datedSample(scratch.path);
    const expected = gitLines(scratch.path, [
      "rev-list",
      "--objects",
      "--no-object-names",
      "--all",
    ]);
    copyFixture(`midx.expected/${name}`, scratch.at("objects/pack"));
    using repo = await openRepository(scratch.path, { onWarning: assert.fail });
    assert.deepEqual(await verifyMultiPackIndex(repo, { deep: true }), []);
    const objects = await Array.fromAsync(listObjects(repo, ["--all"], { useBitmaps: true }));
    assert.ok(objects.every(({ path }) => path === undefined));
    assert.deepEqual(objects.map(({ id }) => id).sort(), expected.sort());
  });
}
