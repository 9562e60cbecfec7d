// A chained set of IDs, made of lib/chunk and lib/layers, with nothing of the commit-graph or MIDX.
import assert from "node:assert/strict";
import { join } from "node:path";
import { openIdTable } from "../../lib/chunk/id_chunks.ts";
import { defineFormat, ID_CHUNKS, idChunks, writeChunkFile } from "../../lib/chunk/mod.ts";
import { openChunkFileSync } from "../../lib/chunk/reader.ts";
import { toHex } from "../../lib/core/bytes.ts";
import { Task } from "../../lib/core/task.ts";
import { StagedFile } from "../../lib/io/staged_file.ts";
import { Chain } from "../../lib/layers/chain.ts";
import {
  commitChain,
  commitSingle,
  IndexLock,
  linkIntoChain,
  stageChain,
} from "../../lib/layers/install.ts";
import { openIndex } from "../../lib/layers/open.ts";
import { verifyIndex } from "../../lib/layers/verify.ts";
import { openRepository } from "../../lib/open_repository.ts";
import { internalsOf } from "../../lib/repository/call.ts";
import { flipBit } from "../support/damage.ts";
import { initRepository } from "../support/git.ts";
import { seededRandom } from "../support/random.ts";
import { filesUnder, scratchDir } from "../support/scratch.ts";

const MODE = { mode: 0o444, sharing: undefined };
const FORMAT = defineFormat({
  name: "pins",
  signature: "PINS",
  hash: "sha1",
  header: { chunkCount: { size: 4, role: "chunkCount" } },
  chunks: ID_CHUNKS,
});

function describePins(objectDir) {
  const chainDir = join(objectDir, "pins.d");
  const paths = {
    single: join(objectDir, "pins"),
    chainDir,
    chain: join(chainDir, "pins-chain"),
    layer: (checksum) => join(chainDir, `${checksum}.pins`),
  };
  function open(input) {
    const file = openChunkFileSync(FORMAT, input, {});
    return {
      file,
      checksum: file.checksumSync(),
      ids: openIdTable(file),
      [Symbol.dispose]: () => file.close(),
    };
  }
  return { format: FORMAT, paths, hash: "sha1", open };
}

function openPins(index) {
  const opened = openIndex(index);
  return new Chain(opened.layers, opened);
}

function writePins(staged, ids) {
  const stream = new WritableStream({ write: (bytes) => staged.write(bytes) });
  return writeChunkFile(FORMAT, stream, { chunks: idChunks(ids) });
}

async function replacePins({ paths }, ids) {
  using lock = new IndexLock(paths, { ...MODE, writesChain: false });
  await writePins(lock.single, ids);
  commitSingle(paths, lock.single);
}

async function addLayer(index, ids) {
  const { paths } = index;
  using lock = new IndexLock(paths, { ...MODE, writesChain: true });
  using below = openPins(index);
  using staged = StagedFile.temporary(paths.chainDir, "tmp_", MODE);
  const checksum = await writePins(staged, ids);
  staged.commit(paths.layer(checksum));
  linkIntoChain(paths, below.layers[0], MODE);
  stageChain(lock.chain, [...below.layers.map((layer) => layer.checksum), checksum]);
  commitChain(paths, lock.chain);
  return paths.layer(checksum);
}

Deno.test("a third chained format is installed, opened, searched and verified", async () => {
  using scratch = scratchDir();
  using repo = await openRepository(initRepository(scratch.path));
  const objectDir = scratch.at("objects");
  const index = describePins(objectDir);
  const checks = {
    objectDir,
    index,
    open: () => openPins(index),
    checkLayers: () => [],
    checkAlone: () => [],
    isSuspect: () => false,
  };
  async function filesAtFault() {
    const findings = await verifyIndex(internalsOf(repo).objects, checks, new Task());
    return findings.map(({ file }) => file);
  }
  const random = seededRandom(1);
  const batches = [5, 9, 3].map((length) =>
    Array.from({ length }, () => toHex(random.bytes(20))).sort()
  );

  await replacePins(index, batches[0]);
  const middle = await addLayer(index, batches[1]);
  const top = await addLayer(index, batches[2]);
  assert.equal(Object.keys(filesUnder(objectDir)).length, 4, "three layers and the chain file");
  {
    using chain = openPins(index);
    assert.deepEqual(chain.starts, [0, 5, 14]);
    for (const [position, id] of batches.flat().entries()) {
      assert.equal(chain.find(Uint8Array.fromHex(id)), position);
      assert.equal(chain.hexAt(position), id);
    }
    assert.equal(chain.find(new Uint8Array(20)), -1);
  }
  assert.deepEqual(await filesAtFault(), []);

  Deno.removeSync(middle);
  flipBit(top, -1);
  assert.deepEqual(await filesAtFault(), [index.paths.chain, top]);

  await replacePins(index, batches.flat().sort());
  using flat = openPins(index);
  assert.deepEqual([flat.isChain, flat.count, await filesAtFault()], [false, 17, []]);
});
