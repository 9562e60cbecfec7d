import { readText } from "../io/files.ts";
import { join } from "../io/paths.ts";
import type { LocalRepository } from "../repository/repository.ts";
import { unlessDamaged } from "./checkup.ts";

/** The IDs that the log file of a shared ref records, oldest first. A deletion is all zeros. */
export function loggedIds({ commonDir }: LocalRepository, name: string): string[] {
  const text = unlessDamaged(() => readText(join(commonDir, "logs", name))) ?? "";
  return [...text.matchAll(/^([0-9a-f]{40,64}) ([0-9a-f]{40,64}) /gm)]
    .flatMap(([, before, after]) => [before, after]);
}
