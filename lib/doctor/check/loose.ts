// Checks each loose object. A crash tends to leave the newest ones empty or cut short.
import { fromHex } from "../../core/bytes.ts";
import { corruption, failedWith } from "../../core/errors.ts";
import type { HashAlgorithm } from "../../core/hash.ts";
import { dirname } from "../../io/paths.ts";
import { looseIds, loosePath, readLoose, readLooseType } from "../../objects/loose.ts";
import { hasIdSync } from "../../objects/object_id.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { faultOf } from "../faults.ts";
import { comment } from "../remedies/shell.ts";
import type { CheckContext } from "./context.ts";
import { holdsIntact } from "./copies.ts";

const NO_COPY = comment(
  "copy the object from a backup or another clone; move the file away only if git fsck passes " +
    "without it",
);

/** Reads the loose objects of the repository and its alternates: their headers, or if deep, all. */
export async function checkLooseObjects(
  context: CheckContext,
  sound: readonly Pack[],
): Promise<void> {
  const { repo, task, shell, options } = context;
  for (const objectDir of repo.objects.directories) {
    const ids = looseIds(objectDir, repo.hash);
    const packs = sound.filter(({ directory }) => dirname(directory) === objectDir);
    task.begin("Checking loose objects", ids.length);
    for (const id of ids) {
      const file = loosePath(objectDir, id);
      try {
        if (options.deep) requireIntact(file, id, repo.hash);
        else readLooseType(file);
      } catch (error) {
        const isPacked = packs.some((pack) => holdsIntact(context, pack, fromHex(id)));
        const remedy = isPacked ? shell.setAside(objectDir, [file]).command : NO_COPY;
        context.report("packs", faultOf(file, error), remedy);
      }
      if (task.tick()) await task.pause();
    }
  }
}

/** Throws unless a loose object has the content that its ID says, or is gone, or too large to read. */
function requireIntact(file: string, id: string, hash: HashAlgorithm): void {
  try {
    const object = readLoose(file);
    if (object === undefined || hasIdSync(object, fromHex(id), hash)) return;
  } catch (error) {
    if (failedWith(error, "limit")) return;
    throw error;
  }
  throw corruption("loose-object", { file }, "its content has another hash than its name says");
}
