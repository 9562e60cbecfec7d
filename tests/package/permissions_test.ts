import assert from "node:assert/strict";
import { join } from "node:path";
import { chainedSite, GRAPH_CHAIN } from "../doctor/support.ts";
import { gitchunk } from "../support/cli.ts";
import { run } from "../support/git.ts";
import { scratchDir } from "../support/scratch.ts";

const PRELOAD = `--preload=${join(import.meta.dirname, "prompt_probe.js")}`;

Deno.test("a command names the flag for a file that it may not read, without a prompt", () => {
  using it = chainedSite();
  using outside = scratchDir();
  const snapshot = outside.at("snapshot");
  const cases = [
    [it.path, ["multi-pack-index", "write", "--bitmap", `--refs-snapshot=${snapshot}`], snapshot],
    [it.at(GRAPH_CHAIN), ["inspect", it.at(GRAPH_CHAIN)], it.layers[0]],
  ];
  for (const [granted, args, refused] of cases) {
    const permissions = [PRELOAD, `--allow-read=${granted}`, `--allow-write=${granted}`];
    const { code, stdout, stderr } = gitchunk(it.path, args, { permissions });
    assert.deepEqual([code, stdout], [128, ""]);
    assert.ok(stderr.includes(`--allow-read=${refused}`), stderr);
  }
});

Deno.test("chunk files are opened, written and spooled without a prompt", () => {
  using scratch = scratchDir();
  const writable = scratch.at("writable");
  const closed = scratch.at("closed");
  const script = `
    import * as chunk from "${import.meta.resolve("../../lib/chunk/mod.ts")}";
    import { FORMAT } from "${import.meta.resolve("../chunk/fixtures.ts")}";
    const [writable, closed] = Deno.args, chunks = [{ id: "KEYS", data: [new Uint8Array(2)] }];
    const show = ({ flag }) => console.log(flag);
    await chunk.openChunkFile(FORMAT, closed).catch(show);
    await chunk.writeChunkFile(FORMAT, writable + "/file", { chunks }).catch(show);
    for (const spoolDirectory of [writable, closed]) {
      await chunk.writeChunkFile(FORMAT, new WritableStream(), { chunks, spoolDirectory })
        .catch(show);
    }`;
  Deno.writeTextFileSync(scratch.at("script.js"), script);
  const flags = ["--no-prompt", PRELOAD, `--allow-write=${writable}`];
  const args = ["run", ...flags, scratch.at("script.js"), writable, closed];
  const { stdout, stderr } = run(Deno.execPath(), args);
  assert.deepEqual(stdout.trimEnd().split("\n"), [
    `--allow-read=${closed}`,
    `--allow-read=${writable}`,
    `--allow-read=${writable}`,
    `--allow-write=${closed}`,
  ], stderr);
});

Deno.test("a chunk file is written into a granted folder that does not exist yet", () => {
  using scratch = scratchDir();
  const granted = scratch.at("granted");
  const path = join(granted, "inner/file");
  const script = `
    import { writeChunkFile } from "${import.meta.resolve("../../lib/chunk/mod.ts")}";
    import { FORMAT } from "${import.meta.resolve("../chunk/fixtures.ts")}";
    await writeChunkFile(FORMAT, Deno.args[0], { chunks: [{ id: "KEYS", data: new Uint8Array(2) }] });`;
  Deno.writeTextFileSync(scratch.at("script.js"), script);
  const flags = ["--no-prompt", PRELOAD, `--allow-read=${granted}`, `--allow-write=${granted}`];
  const { stdout, stderr } = run(Deno.execPath(), ["run", ...flags, scratch.at("script.js"), path]);
  assert.deepEqual([stdout, stderr], ["", ""]);
  assert.ok(Deno.statSync(path).isFile);
});
