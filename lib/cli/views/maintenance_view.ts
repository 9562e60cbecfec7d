// Words the account of a maintenance run, or its plan.
import type { MaintenanceResult, MaintenanceStep } from "../../maintenance/types.ts";
import { byteSize, counted } from "./layout.ts";

/** For each action: its verb in a plan and in an account, and what it is done to. */
const WORDS: Record<MaintenanceStep["action"], { plan: string; done: string; noun: string }> = {
  "pack-loose-objects": { plan: "pack", done: "Packed", noun: "loose object" },
  "delete-loose-objects": {
    plan: "delete the loose files of",
    done: "Deleted the loose files of",
    noun: "packed object",
  },
  "roll-up-packs": { plan: "roll up", done: "Rolled up", noun: "pack" },
  "expire-packs": { plan: "delete", done: "Deleted", noun: "redundant pack" },
  "write-multi-pack-index": {
    plan: "write the multi-pack-index for",
    done: "Wrote the multi-pack-index for",
    noun: "pack",
  },
  "write-commit-graph": {
    plan: "write the commit-graph for",
    done: "Wrote the commit-graph for",
    noun: "commit",
  },
  "write-path-index": {
    plan: "write the path index for",
    done: "Wrote the path index for",
    noun: "path",
  },
};

/** Returns a line for each step and each note, and one for what was saved. */
export function maintenanceView(result: MaintenanceResult, isPlan: boolean): string[] {
  const { steps, notes, bytesSaved, ok } = result;
  const lines = steps.map((step) => describeStep(step, isPlan));
  if (steps.length === 0 && ok) lines.push("Nothing to do");
  if (!isPlan && bytesSaved > 0) lines.push(`Saved ${byteSize(bytesSaved)}`);
  if (!isPlan && steps.some(({ action }) => action === "roll-up-packs")) {
    lines.push("The old packs stay until the next run, so that readers can finish");
  }
  return [...lines, ...notes.map(({ message }) => message)];
}

function describeStep(step: MaintenanceStep, isPlan: boolean): string {
  const { plan, done, noun } = WORDS[step.action];
  let line = `${isPlan ? `Would ${plan}` : done} ${counted(step.count, noun)}`;
  if (step.created) line += ` into ${counted(step.created.length, "pack")}`;
  if (step.with) line += step.with === "bitmap" ? ", with a bitmap" : ", with changed-path filters";
  const bytes = step.bytesWritten ?? step.bytesFreed;
  return bytes === undefined ? line : `${line} (${byteSize(bytes)})`;
}
