import { describeLocation } from "../core/errors.ts";
import { type Finding, hasErrors } from "../core/finding.ts";
import type { Context } from "./context.ts";
import { Exit } from "./exit.ts";

/** Words a finding as `"file", chunk "ID", byte 8: message [code]`. */
function describeFinding(finding: Finding): string {
  return `${describeLocation(finding)}: ${finding.message} [${finding.code}]`;
}

/**
 * Prints what a check found, and returns the exit code. Text goes to standard error, as Git's
 * does; JSON goes to standard output, as `{ ok, findings }`.
 */
export function reportFindings(
  context: Context,
  findings: readonly Finding[],
  json = false,
): number {
  const ok = !hasErrors(findings);
  if (json) {
    context.stdout.json({ ok, findings });
  } else {
    for (const finding of findings) {
      if (finding.severity === "error") context.error(describeFinding(finding));
      else context.warn(describeFinding(finding));
    }
  }
  return ok ? Exit.SUCCESS : Exit.NO;
}
