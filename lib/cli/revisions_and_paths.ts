import { hasCode } from "../core/codes.ts";
import { failure, GitchunkError } from "../core/errors.ts";
import { isRevision } from "../history/resolve_revision.ts";
import { statOf } from "../io/files.ts";
import { resolve, withSlashes } from "../io/paths.ts";
import { canRead } from "../io/permissions.ts";
import { internalsOf } from "../repository/call.ts";
import type { Repository } from "../repository/handle.ts";
import type { Arguments, Flags } from "./flags.ts";

type Operands = Omit<Arguments<Flags>, "flags">;

/**
 * Splits operands at `--`. Without one, as in Git, the paths start at the first operand that is a
 * file or a pattern, and no revision; it is an error for one to be both, or for a later one to be
 * no path.
 */
export async function splitOperands(
  repo: Repository,
  { operands, separator }: Operands,
): Promise<{ revisions: string[]; paths: string[] }> {
  if (separator !== undefined) {
    return { revisions: operands.slice(0, separator), paths: operands.slice(separator) };
  }

  const { cwd, workTree } = internalsOf(repo);
  function isFile(operand: string): boolean {
    // After the short magic for the top or for an exclusion, it is the rest that must exist.
    const name = operand.replace(/^:[/!^]/, "");
    const folder = operand.startsWith(":/") ? workTree ?? cwd : cwd;
    return operand !== "" && !operand.startsWith("--") &&
      (exists(resolve(folder, name)) || exists(resolve(cwd, operand)));
  }
  const isPath = (operand: string): boolean => looksLikePattern(operand) || isFile(operand);

  let start = operands.length;
  for (let i = 0; i < operands.length; i++) {
    const operand = operands[i];
    if (!isPath(operand)) {
      if (i > start) throw unclear(operand, "it follows a path, but there is no such file");
    } else if (i < start) {
      if (!await isRevision(repo, operand)) start = i;
      else if (workTree !== undefined) throw unclear(operand, "it is both a revision and a file");
    }
  }
  return { revisions: operands.slice(0, start), paths: operands.slice(start) };
}

/** Tells whether an operand has long magic, or a wildcard that is not escaped or in `^{...}`. */
function looksLikePattern(operand: string): boolean {
  const unescaped = withSlashes(operand).replace(/\\./gs, "");
  return operand.startsWith(":(") || (/[*?[]/.test(unescaped) && !operand.includes("^{"));
}

function exists(path: string): boolean {
  return canRead(path) && statOf(path) !== undefined;
}

/** Throws an error again. Without `--`, an unknown revision may have been meant as a path. */
export function rethrowWithPathHint(error: unknown, { operands, separator }: Operands): never {
  const mayBePath = separator === undefined && operands.length > 0;
  if (mayBePath && error instanceof GitchunkError && hasCode(error, "unknown-revision")) {
    error.message += '; if it is a path, put "--" before it';
  }
  throw error;
}

function unclear(operand: string, reason: string): GitchunkError {
  const message =
    `Cannot tell what "${operand}" is: ${reason}; put "--" between revisions and paths`;
  return failure("ambiguous-argument", message);
}
