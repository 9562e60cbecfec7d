// A finding is a fault that a check returns instead of throwing, so that it can go on to the next.
import type { Code, OpenCode } from "./codes.ts";
import { CorruptFileError, corruption, type FileLocation } from "./errors.ts";

/** One thing that a check found in a file. */
export interface Finding extends FileLocation {
  /** An error is damage. A warning is worth knowing, but fails no check. */
  readonly severity: "error" | "warning";
  /** A stable, kebab-case name for the kind of finding. */
  readonly code: OpenCode;
  /** What was found and what was wanted, without the place. */
  readonly message: string;
}

/** Makes a finding of damage. */
export function errorAt(location: FileLocation, code: Code, message: string): Finding {
  const { file, chunk, offset } = location;
  // The parts of the location that are unknown are left out, not set to `undefined`.
  let known: FileLocation = { file };
  if (chunk !== undefined) known = { ...known, chunk };
  if (offset !== undefined) known = { ...known, offset };
  return { severity: "error", code, ...known, message };
}

/** Makes a finding that fails no check. */
export function warningAt(location: FileLocation, code: Code, message: string): Finding {
  return { ...errorAt(location, code, message), severity: "warning" };
}

/** Turns a caught {@linkcode CorruptFileError} into a finding, and throws anything else again. */
export function findingFromError(error: unknown): Finding {
  if (!(error instanceof CorruptFileError)) throw error;
  return errorAt(error, error.code as Code, error.reason);
}

/** Turns a finding into an error to throw. */
export function errorFromFinding(finding: Finding): CorruptFileError {
  return corruption(finding.code as Code, finding, finding.message);
}

/** Tells whether any of the findings is damage. */
export function hasErrors(findings: readonly Finding[]): boolean {
  return findings.some((finding) => finding.severity === "error");
}
