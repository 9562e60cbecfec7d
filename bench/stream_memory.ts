// Shows that streaming a chunk takes constant memory, however large the chunk:
//   deno run --allow-all bench/stream_memory.ts
import { ChunkWriter, defineFormat } from "@gitchunk/gitchunk/chunk";
import { highWaterMark } from "./process.ts";

const PIECE_SIZE = 2 ** 16;

const format = defineFormat({
  name: "bulk",
  signature: "BULK",
  hash: "sha1",
  header: { chunkCount: { size: 4, role: "chunkCount" } },
  chunks: { DATA: { meaning: "filler" } },
});

// One piece, sent again and again, so that what is measured is not the garbage of the source.
const piece = new Uint8Array(PIECE_SIZE).fill(1);

for (const gibibytes of [0.25, 1, 8]) {
  const size = gibibytes * 2 ** 30;
  const start = performance.now();
  let produced = 0;
  let received = 0;
  const source = new ReadableStream<Uint8Array>({
    pull(controller): void {
      controller.enqueue(piece);
      produced += PIECE_SIZE;
      if (produced === size) controller.close();
    },
  });
  const destination = new WritableStream<Uint8Array>({
    write(piece): void {
      received += piece.length;
    },
  });
  const writer = new ChunkWriter(format, destination, { chunks: [{ id: "DATA", size }] });
  await source.pipeTo(writer.chunk("DATA"));
  await writer.finish();
  const rate = received / (performance.now() - start) / 1e6;
  const peak = Math.round(highWaterMark(Deno.pid));
  console.log(`${gibibytes} GiB: ${rate.toFixed(2)} GB/s, peak memory so far ${peak} MB`);
}
