import { defineFormat, writeChunkFile } from "../../lib/chunk/mod.ts";

export const FORMAT = defineFormat({
  name: "test file",
  signature: "TEST",
  header: {
    version: { size: 1, allowed: [1, 2] },
    hashVersion: { size: 1, role: "hash" },
    chunkCount: { size: 2, role: "chunkCount" },
  },
  chunks: {
    KEYS: { meaning: "keys", required: true, record: { key: "u16" } },
    VALS: { meaning: "values", record: { value: "u64" }, count: (file) => file.count("KEYS") },
    BLOB: { meaning: "anything" },
  },
});

export const HEADER_SIZE = 8;
export const ROW_SIZE = 12;

/** A destination that keeps what it is given, and how it ended. */
export function collector() {
  const pieces = [];
  const result = {
    state: "open",
    bytes: () => new Uint8Array(pieces.flatMap((piece) => [...piece])),
    stream: new WritableStream({
      write: (piece) => void pieces.push(piece.slice()),
      close: () => void (result.state = "closed"),
      abort: () => void (result.state = "aborted"),
    }),
  };
  return result;
}

export async function encode(content, format = FORMAT) {
  const destination = collector();
  await writeChunkFile(format, destination.stream, content);
  return destination.bytes();
}
