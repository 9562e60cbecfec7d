// Turns the errors that reading a damaged repository throws into findings, or into no answer.
import { hasCode } from "../core/codes.ts";
import { CorruptFileError, GitchunkError } from "../core/errors.ts";
import { errorAt, type Finding, findingFromError } from "../core/finding.ts";
import { isNotFound } from "../io/files.ts";

type Findings = readonly (Finding | undefined)[];

/** Runs a check of a file. If the file is damaged or unreadable, that is the finding. */
export async function findingsOf(
  file: string,
  check: () => Findings | Promise<Findings>,
): Promise<Finding[]> {
  try {
    return (await check()).filter((finding) => finding !== undefined);
  } catch (error) {
    return [faultOf(file, error)];
  }
}

/** Makes the finding for an error met in reading a file. One that is not its fault is thrown again. */
export function faultOf(file: string, error: unknown): Finding {
  if (error instanceof CorruptFileError) return findingFromError(error);
  const isOfFile = error instanceof GitchunkError && !hasCode(error, "permission", "busy");
  if (!isOfFile || isNotFound(error)) throw error;
  if (hasCode(error, "io")) return unreadableFinding(file, error.message);
  const code = hasCode(error, "missing-object") ? "missing-object" : "unreadable";
  return errorAt({ file }, code, error.message);
}

/** Runs `read`, and returns `undefined` if the state of the repository makes it fail. */
export function unlessDamaged<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof GitchunkError)) throw error;
  }
}

/** Makes the finding for the message of a failed read. It blames the file that the message names. */
export function unreadableFinding(file: string, message: string): Finding {
  const [, path = file, reason = message] = /Cannot read "(.*)": (.*)/s.exec(message) ?? [];
  return errorAt({ file: path }, "unreadable", reason);
}
