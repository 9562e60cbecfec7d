// What a job does about a broken ref: it stops where Git does, and warns where Git goes on.
import { failure, type GitchunkError } from "../../core/errors.ts";
import type { BrokenRef } from "./refs.ts";

/** Makes the error for a broken ref that a job cannot do without. */
export function brokenRefError({ name, file, reason }: BrokenRef): GitchunkError {
  return failure("broken-ref", `Cannot read the ref ${name} in "${file}": ${reason}`);
}

/** Makes a handler that warns of each broken ref. */
export function warnOfBroken(warn: (message: string) => void): (ref: BrokenRef) => void {
  return ({ name, file, reason }) =>
    warn(`Ignoring the broken ref ${name} in "${file}": ${reason}`);
}

/** Makes a handler that throws for a broken ref, but only warns of one that Git skips. */
export function refuseBroken(warn: (message: string) => void): (ref: BrokenRef) => void {
  return (ref) => {
    if (!ref.isSkippedByGit) throw brokenRefError(ref);
    warnOfBroken(warn)(ref);
  };
}

/** Makes a handler that warns of each symbolic ref whose target does not exist. */
export function warnOfDangling(
  warn: (message: string) => void,
): (name: string, target: string) => void {
  return (name, target) => warn(`Ignoring ${name}: it points to ${target}, which does not exist`);
}
