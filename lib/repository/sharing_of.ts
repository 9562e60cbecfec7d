import type { Sharing } from "../io/sharing.ts";
import { internalsOf } from "./call.ts";
import type { Repository } from "./handle.ts";

/**
 * Tells what `core.sharedRepository` asks of the modes of new files, for `lockChunkFile`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { openRepository, sharingOf } from "@gitchunk/gitchunk";
 *
 * using repo = await openRepository(".", { config: ["core.sharedRepository=group"] });
 * assert.equal(sharingOf(repo)?.bits, 0o660);
 * ```
 *
 * @param repository The repository.
 * @returns The modes, or `undefined` if they are left to the umask.
 */
export function sharingOf(repository: Repository): Sharing | undefined {
  return internalsOf(repository).sharing;
}
