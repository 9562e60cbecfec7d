// Reads the layers of a chain, which may outnumber the files that a process can have open.
import { type FilePool, FileSource } from "./file_source.ts";
import { requireRead } from "./permissions.ts";
import { type ByteSource, memorySource, readFullySync } from "./source.ts";

/** A layer of at most this size is read at once, so it needs no open file and cannot vanish. */
const SMALL_LAYER = 2 ** 16;

/** Opens a layer. It reopens after its pool has closed it, but not after its owner has. */
export function openLayerSource(path: string, pool: FilePool): ByteSource {
  requireRead(path);
  const file = new FileSource(path, { pool });
  const source = file.size <= SMALL_LAYER ? readAndClose(file) : file;
  let isClosed = false;
  return {
    name: path,
    size: file.size,
    readAt(target: Uint8Array, offset: number): number | Promise<number> {
      if (isClosed) throw new TypeError(`Cannot read "${path}": it is closed`);
      return source.readAt(target, offset);
    },
    close(): void {
      isClosed = true;
      file.close();
    },
  };
}

function readAndClose(file: FileSource): ByteSource {
  try {
    return memorySource(readFullySync(file, new Uint8Array(file.size), 0), file.name);
  } finally {
    file.close();
  }
}
