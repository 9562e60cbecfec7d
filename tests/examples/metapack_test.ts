import assert from "node:assert/strict";
import { METAPACK, openMetapack, writeMetapack } from "../../examples/metapack/metapack.ts";
import { defineFormat, inspect, listPacks, openRepository } from "../../mod.ts";
import { site } from "../doctor/support.ts";
import { gitLines, run } from "../support/git.ts";
import { ROOT } from "../support/scratch.ts";

for (const hash of ["sha1", "sha256"]) {
  Deno.test(`a ${hash} metapack has the dates and subjects that Git gives`, async () => {
    using it = site({ hash });
    const tip = it.git("commit-tree", "-m", "Café\non two lines", "-m", "A body", "main^{tree}");
    it.git("branch", "wrapped", tip);
    it.git("repack", "-adq");
    using repo = await openRepository(it.path);
    const [pack] = await listPacks(repo);
    await writeMetapack(pack);
    using metapack = await openMetapack(pack);
    assert.equal(metapack.isStale, false);
    for (const line of gitLines(it.path, ["log", "--all", "--format=%H|%at|%s"])) {
      const [id, date, subject] = line.split("|");
      assert.deepEqual(await metapack.get(id), { authorDate: new Date(1000 * date), subject });
    }
    assert.equal(await metapack.get(it.git("rev-parse", "main^{tree}")), undefined);
  });
}

Deno.test("a metapack that was made for another pack is noticed as stale", async () => {
  using it = site();
  using repo = await openRepository(it.path);
  const [one, other] = await listPacks(repo);
  Deno.renameSync(await writeMetapack(one), await writeMetapack(other));
  using metapack = await openMetapack(other);
  assert.equal(metapack.isStale, true);
});

Deno.test("the example runs, and inspect shows its files from a module or from JSON", async () => {
  using it = site();
  const args = [
    "run",
    "--no-prompt",
    "--allow-read=.",
    "--allow-write=objects",
    `${ROOT}examples/metapack/main.ts`,
    "main",
  ];
  const { stdout } = run(Deno.execPath(), args, { cwd: it.path });
  assert.ok(stdout.includes(it.git("log", "-1", "--format=%s", "main")));
  const [path] = it.find(/\.meta$/);
  const [file] = await inspect(path, { formats: [METAPACK] });
  assert.deepEqual([file.format, file.findings, file.chunks.at(-1).meaning], [
    "metapack",
    [],
    "subjects",
  ]);

  Deno.writeTextFileSync(it.at("format.json"), JSON.stringify(METAPACK));
  for (const format of ["format.json", `${ROOT}examples/metapack/metapack.ts`]) {
    assert.match(
      it.cli("inspect", "--description", format, "--chunk", "INFO", path).stdout,
      /authorDate +start +length\n +0 +\d+ +16\d{8} +0 /,
    );
  }
  Deno.writeTextFileSync(it.at("format.json"), JSON.stringify(METAPACK).replace("u64", "u128"));
  const { code, stderr } = it.cli("inspect", "--description=format.json", path);
  assert.deepEqual([code, /format\.json.*"authorDate" is "u128"/.test(stderr)], [128, true]);
});

Deno.test("defineFormat() refuses JSON of the wrong shape", () => {
  const withChunk = (INFO) => ({ chunks: { INFO } });
  const faults = [
    { header: undefined },
    { signature: 1234 },
    { header: { chunkCount: { size: 3, role: "chunkCount" } }, hash: "sha1" },
    { header: { chunkCount: { size: 1, role: "chunkCount" } }, hash: "md5" },
    withChunk(null),
    withChunk({ meaning: "", count: "NONE" }),
    withChunk({ meaning: "", record: ["u8"] }),
  ];
  for (const fault of faults) {
    assert.throws(() => defineFormat({ ...METAPACK, ...fault }), /Cannot define format/);
  }
});
