import { type HashAlgorithm, hashLength } from "../core/hash.ts";
import { listDirectory } from "../io/files.ts";
import { looseIdsWithPrefix } from "../objects/loose.ts";

/** The names of an object directory's folders of loose objects. */
export function looseFolders(objectDir: string): string[] {
  return listDirectory(objectDir).map(({ name }) => name).filter((name) =>
    /^[0-9a-f]{2}$/.test(name)
  );
}

/** The IDs of an object directory's loose objects. */
export function looseIds(objectDir: string, hash: HashAlgorithm): string[] {
  return looseFolders(objectDir)
    .flatMap((folder) => looseIdsWithPrefix(objectDir, folder, 2 * hashLength(hash)));
}
