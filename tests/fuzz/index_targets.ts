// Targets for the index files. Each takes the corpus and gives a function that tries one input.
import assert from "node:assert/strict";
import { join } from "node:path";
import { BitOrder } from "../../lib/bitmap/bit_order.ts";
import { newBits } from "../../lib/bitmap/bits.ts";
import { BitmapChain } from "../../lib/bitmap/chain.ts";
import { BitmapLayer } from "../../lib/bitmap/layer.ts";
import { checkBitmap } from "../../lib/bitmap/verify/verify.ts";
import { GraphChain } from "../../lib/commit-graph/chain.ts";
import { PathKey } from "../../lib/commit-graph/filters/bloom.ts";
import { GraphLayer } from "../../lib/commit-graph/layer.ts";
import { SHOW_ALL } from "../../lib/commit-graph/settings.ts";
import { Task } from "../../lib/core/task.ts";
import { decoderFor } from "../../lib/doctor/inspect/detect.ts";
import { memorySource } from "../../lib/io/source.ts";
import { ownersOf } from "../../lib/midx/bitmaps.ts";
import { MidxChain } from "../../lib/midx/chain.ts";
import { MidxLayer } from "../../lib/midx/layer.ts";
import { PackIndex } from "../../lib/objects/pack/index.ts";
import { COMMIT_GRAPH_FORMAT, MULTI_PACK_INDEX_FORMAT, openChunkFile } from "../../mod.ts";
import { survives } from "./harness.ts";
import { inspectsClean, neverThrows } from "./index_checks.ts";
import { mutate, mutateSealed } from "./mutate.ts";

const GRAPHS = /commit-graph$|\.graph$|^graphs\.expected/;
const MIDXS = /multi-pack-index$|\.midx$/;

export function table({ matching }) {
  const seeds = [
    ...matching(GRAPHS).map((bytes) => [COMMIT_GRAPH_FORMAT, bytes, "commit-graph"]),
    ...matching(MIDXS).map((bytes) => [MULTI_PACK_INDEX_FORMAT, bytes, "multi-pack-index"]),
  ];
  return async (random) => {
    const [format, seed, name] = random.pick(seeds);
    const bytes = mutate(seed, random, [[4, 112]]);
    for (const { offset, size } of decoderFor(memorySource(bytes, name)).chunks) {
      assert.ok(size === 0 || (size > 0 && offset + size <= bytes.length));
    }
    using file = await openChunkFile(format, bytes);
    let end = 0;
    for (const chunk of file.chunks) {
      assert.ok(chunk.offset >= end && (end = chunk.offset + chunk.size) <= bytes.length - 20);
      assert.equal(chunk.bytesSync().length, chunk.size);
    }
  };
}

export function graph({ matching }) {
  const seeds = matching(GRAPHS);
  const key = new PathKey(new TextEncoder().encode("docs/index.md"));
  return async (random) => {
    const bytes = mutateSealed(random.pick(seeds), random);
    const parents = [];
    const isClean = await neverThrows(inspectsClean(bytes, "commit-graph", random));
    using graph = new GraphChain([new GraphLayer(bytes, undefined)], SHOW_ALL);
    for (let position = 0; position < graph.count; position++) {
      assert.ok(graph.find(graph.idAt(position)) === position || !isClean);
      const count = graph.readParents(position, parents);
      for (let nth = 0; nth < count; nth++) assert.ok(parents[nth] < graph.count);
      assert.ok(graph.generationAt(position) >= 0);
      graph.mightChange(position, key);
    }
    return isClean;
  };
}

export function midx({ matching }) {
  const seeds = matching(MIDXS);
  return async (random) => {
    const bytes = mutateSealed(random.pick(seeds), random);
    const isClean = await neverThrows(inspectsClean(bytes, "multi-pack-index", random));
    using layer = new MidxLayer(memorySource(bytes));
    for (const name of layer.packNames) assert.match(name, /^[^/\\]*\.idx$/);
    for (let position = 0; position < layer.count; position += 1 + random.below(8)) {
      assert.ok(layer.ids.find(layer.ids.idAt(position)) === position || !isClean);
      assert.ok(layer.packAt(position) < layer.packNames.length && layer.offsetAt(position) >= 0);
    }
    layer.ids.findPrefix(random.below(4096).toString(16));
    return isClean;
  };
}

export function bitmap({ matching, repositories }) {
  const [midx] = matching(/^single.*multi-pack-index$/);
  const [seed] = matching(/^single.*\.bitmap$/);
  const name = join(repositories[0], "objects/pack/multi-pack-index");
  const subjects = ownersOf(new MidxChain([new MidxLayer(memorySource(midx, name))]));
  const bitOrder = new BitOrder(subjects);
  return async (random) => {
    const bytes = mutateSealed(seed, random);
    const context = { hash: "sha1", task: new Task() };
    await neverThrows(inspectsClean(bytes, "x.bitmap", random));
    const findings = await neverThrows(checkBitmap(bytes, bitOrder, context));
    const isRead = await survives(() => {
      const index = new BitmapChain(subjects, [new BitmapLayer("x.bitmap", bytes, "sha1")]);
      const reach = newBits(bitOrder.count);
      for (const type of [1, 2, 3, 4]) index.ofType(type);
      for (let tries = 0; tries < 20; tries++) index.addReach(random.below(bitOrder.count), reach);
    });
    assert.ok(isRead || findings.length > 0, "A bitmap that cannot be read has passed the check");
    return findings.length === 0;
  };
}

export function idx({ matching }) {
  const second = matching(/^single.*\.idx$/);
  const seeds = [...second, ...second.map(asVersion1)];
  return (random) => {
    const index = new PackIndex(memorySource(mutateSealed(random.pick(seeds), random)), "sha1");
    index.packChecksum();
    index.ids.findPrefix(random.below(4096).toString(16));
    for (let position = 0; position < index.count; position++) {
      assert.ok(index.ids.find(index.ids.idAt(position)) < index.count);
      assert.ok(index.offsetAt(position) >= 0 && (index.crcAt(position) ?? 0) >= 0);
    }
  };
}

function asVersion1(bytes) {
  const count = new DataView(bytes.buffer).getUint32(1028);
  const rows = [];
  for (let row = 0; row < count; row++) {
    const offset = 1032 + 24 * count + 4 * row;
    const id = 1032 + 20 * row;
    rows.push(...bytes.subarray(offset, offset + 4), ...bytes.subarray(id, id + 20));
  }
  return Uint8Array.from([...bytes.subarray(8, 1032), ...rows, ...bytes.subarray(-40)]);
}
