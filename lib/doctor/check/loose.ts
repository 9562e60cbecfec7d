// Checks the header of each loose object. A crash tends to leave the newest ones empty.
import { fromHex } from "../../core/bytes.ts";
import { dirname } from "../../io/paths.ts";
import { looseIds, loosePath, readLooseType } from "../../objects/loose.ts";
import type { Pack } from "../../objects/pack/pack.ts";
import { faultOf } from "../faults.ts";
import { comment } from "../remedies/shell.ts";
import type { CheckContext } from "./context.ts";
import { holdsIntact } from "./copies.ts";

const NO_COPY = comment(
  "copy the object from a backup or another clone; move the file away only if git fsck passes " +
    "without it",
);

/** Reads the header of every loose object of the repository and its alternates. */
export async function checkLooseObjects(
  context: CheckContext,
  sound: readonly Pack[],
): Promise<void> {
  const { repo, task, shell } = context;
  for (const objectDir of repo.objects.directories) {
    const ids = looseIds(objectDir, repo.hash);
    const packs = sound.filter(({ directory }) => dirname(directory) === objectDir);
    task.begin("Checking loose objects", ids.length);
    for (const id of ids) {
      const file = loosePath(objectDir, id);
      try {
        readLooseType(file);
      } catch (error) {
        const isPacked = packs.some((pack) => holdsIntact(context, pack, fromHex(id)));
        const remedy = isPacked ? shell.setAside(objectDir, [file]).command : NO_COPY;
        context.report("packs", faultOf(file, error), remedy);
      }
      if (task.tick()) await task.pause();
    }
  }
}
