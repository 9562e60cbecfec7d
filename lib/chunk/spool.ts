import { FileSource } from "../io/file_source.ts";
import { requireRead, requireWrite } from "../io/permissions.ts";
import { readFullySync } from "../io/source.ts";
import { StagedFile } from "../io/staged_file.ts";

const PIECE_SIZE = 2 ** 16;

/** Holds a chunk of unknown size until the table of contents can be written. */
export class Spool implements Disposable {
  size = 0;
  readonly #pieces: Uint8Array[] = [];
  readonly #file: StagedFile | undefined;

  /** Spools to a temporary file in `directory`, or else to memory. */
  constructor(directory: string | undefined) {
    if (directory === undefined) return;
    requireWrite(directory);
    requireRead(directory);
    this.#file = StagedFile.temporary(directory, "tmp_chunk_", { mode: 0o600, sharing: undefined });
  }

  /** Takes in all the pieces of a chunk. */
  async fill(pieces: AsyncIterable<Uint8Array>, signal?: AbortSignal): Promise<void> {
    for await (const piece of pieces) {
      signal?.throwIfAborted();
      if (this.#file === undefined) this.#pieces.push(new Uint8Array(piece));
      else this.#file.write(piece);
      this.size += piece.length;
    }
  }

  *[Symbol.iterator](): Generator<Uint8Array> {
    if (this.#file === undefined) return yield* this.#pieces;
    using source = new FileSource(this.#file.path);
    for (let at = 0; at < this.size; at += PIECE_SIZE) {
      yield readFullySync(source, new Uint8Array(Math.min(PIECE_SIZE, this.size - at)), at);
    }
  }

  [Symbol.dispose](): void {
    this.#file?.[Symbol.dispose]();
  }
}
