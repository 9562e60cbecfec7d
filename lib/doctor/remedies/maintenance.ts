// The remedy for what regular maintenance keeps in order.
import { isTaskEnabled } from "../../maintenance/settings.ts";
import type { MaintenanceTaskName } from "../../maintenance/types.ts";
import type { CheckContext } from "../check/context.ts";

/** Spells a run of maintenance that includes a task, even one that the config turns off. */
export function maintenanceCommand(
  { repo, shell }: CheckContext,
  task: MaintenanceTaskName,
): string {
  const flag = isTaskEnabled(repo.config, task) ? "" : ` --task=${task}`;
  return shell.gitchunk(`maintenance run${flag}`);
}
