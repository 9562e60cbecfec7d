// Chain files that name what is no layer.
import assert from "node:assert/strict";
import * as api from "../../mod.ts";
import { chainedSite, GRAPH, GRAPH_CHAIN, MIDX, site } from "../doctor/support.ts";
import { overwrite } from "../support/scratch.ts";

Deno.test("a layer name in a chain cannot lead out of the chain's folder", async () => {
  using it = chainedSite();
  const line = `${"/../../../victim".padEnd(40, "x")}\n`;
  Deno.mkdirSync(it.at(`${MIDX}.d`));
  overwrite(it.at(GRAPH_CHAIN), line);
  Deno.writeTextFileSync(it.at(`${MIDX}.d/multi-pack-index-chain`), line);
  assert.deepEqual((await it.diagnose()).findings.map(({ code }) => code), [
    "chain-syntax",
    "chain-syntax",
  ]);
  assert.deepEqual((await it.within(api.inspect)).map(({ statistics }) => statistics.layers), [
    [],
    [],
  ]);
});

Deno.test("a chain of 100,000 missing layers, or a folder for an index, stops no query", async () => {
  using it = site();
  const count = Number(it.git("rev-list", "--count", "main"));
  async function assertSurvived(code) {
    assert.equal((await it.within(api.countCommits, ["main"])).count, count);
    assert.equal((await it.diagnose()).findings[0].code, code);
  }
  const lines = Array.from({ length: 100_000 }, (_, line) => `${`${line}`.padStart(40, "0")}\n`);
  Deno.mkdirSync(it.at(`${GRAPH}s`));
  Deno.writeTextFileSync(it.at(GRAPH_CHAIN), lines.join(""));
  await assertSurvived("missing-layer");
  Deno.writeTextFileSync(it.at(GRAPH_CHAIN), lines.slice(0, 3).join(""));
  Deno.mkdirSync(it.at(GRAPH));
  await assertSurvived("unreadable");
});
