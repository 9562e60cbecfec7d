import { concatBytes } from "../core/bytes.ts";
import { fileError } from "../io/files.ts";

/** Reads standard input to its end. An abort stops the wait. */
export async function readStandardInput(signal?: AbortSignal): Promise<Uint8Array> {
  signal?.throwIfAborted();
  const { promise, resolve, reject } = Promise.withResolvers<Uint8Array>();
  const onAbort = (): void => reject(signal!.reason);
  signal?.addEventListener("abort", onAbort);
  readToEnd().then(resolve, (error) => reject(fileError("read", "standard input", error)));
  try {
    return await promise;
  } finally {
    signal?.removeEventListener("abort", onAbort);
  }
}

async function readToEnd(): Promise<Uint8Array> {
  const pieces: Uint8Array[] = [];
  const buffer = new Uint8Array(2 ** 16);
  while (true) {
    const count = await Deno.stdin.read(buffer);
    if (count === null) return concatBytes(pieces);
    pieces.push(buffer.slice(0, count));
  }
}
