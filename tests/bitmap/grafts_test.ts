import assert from "node:assert/strict";
import { diagnose, repair, verifyMultiPackIndex } from "../../mod.ts";
import { Site } from "../midx/support.ts";
import { gitAtLeast, tryGit } from "../support/git.ts";

/** Adds a line of commits with a file each, in one pack. Gives their IDs, the newest first. */
function addLine(site, count) {
  const from = site.lines(["for-each-ref"]).length > 0 ? "from main^0\n" : "";
  const start = site.objects().length;
  const stdin = Array.from(
    { length: count },
    (_, i) =>
      `commit refs/heads/main\ncommitter A <a@b> ${1000 + start + i} +0000\ndata 0\n` +
      `${i === 0 ? from : ""}M 644 inline f\ndata <<E\n${start + i}\nE\n`,
  ).join("");
  site.git(["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet"], { stdin });
  return site.lines(["rev-list", "main"]);
}

const cutAt = (site, ...ids) =>
  Deno.writeTextFileSync(`${site.path}/shallow`, `${ids.join("\n")}\n`);
const writeBitmap = (site, ...flags) =>
  site.git(["multi-pack-index", "write", "--bitmap", ...flags]);
const deepCodes = async (site) =>
  (await site.call(verifyMultiPackIndex, { deep: true })).map(({ code }) => code);

Deno.test("a deep repair leaves the bitmaps that Git wrote in a shallow clone", async () => {
  using site = new Site();
  cutAt(site, addLine(site, 6)[2]);
  site.git(["repack", "-adb"]);
  writeBitmap(site);
  assert.equal(site.objects().length, 9);
  const before = site.state();
  const { ok, steps } = await site.call(repair, { deep: true });
  assert.deepEqual([ok, steps, site.state()], [true, [], before]);
});

Deno.test("a bitmap stays sound when history is cut higher, but not when it is deepened", async () => {
  using site = new Site();
  const ids = addLine(site, 6);
  cutAt(site, ids[3]);
  writeBitmap(site);
  assert.deepEqual(await deepCodes(site), []);
  cutAt(site, ids[1], ids[3]);
  assert.deepEqual(await deepCodes(site), []);
  cutAt(site, ids[4]);
  assert.notEqual(tryGit(site.path, ["rev-list", "--test-bitmap", "main"]).code, 0);
  assert.deepEqual(new Set(await deepCodes(site)), new Set(["bitmap-reach"]));
});

Deno.test("a bitmap that Git wrote before or under grafts is sound", async () => {
  for (const write of [writeBitmap, (site) => site.git(["repack", "-adb"])]) {
    for (const isGraftFirst of [true, false]) {
      using site = new Site();
      const ids = addLine(site, 6);
      if (!isGraftFirst) write(site);
      Deno.mkdirSync(`${site.path}/info`, { recursive: true });
      Deno.writeTextFileSync(`${site.path}/info/grafts`, `${ids[1]} ${ids[3]}\n${ids[4]}\n`);
      if (isGraftFirst) write(site);
      assert.equal(site.names(/bitmap$/).length, 1);
      assert.ok((await site.call(diagnose, { deep: true })).ok);
    }
  }
});

Deno.test({
  name: "the bitmaps of a chain that Git wrote in a shallow clone are sound",
  ignore: !gitAtLeast(50),
  async fn() {
    using site = new Site();
    cutAt(site, addLine(site, 6)[2]);
    writeBitmap(site, "--incremental");
    addLine(site, 3);
    writeBitmap(site, "--incremental");
    assert.deepEqual([site.chain().length, await deepCodes(site)], [2, []]);
  },
});
