import { failure } from "../../core/errors.ts";
import { diffChunkFiles } from "../../doctor/inspect/diff.ts";
import { inspect, inspectChunk } from "../../doctor/inspect/inspect.ts";
import type { InspectedFile, InspectOptions } from "../../doctor/inspect/types.ts";
import { statOf } from "../../io/files.ts";
import { requireRead } from "../../io/permissions.ts";
import { defineCommand, JSON_FLAG } from "../command.ts";
import type { Context } from "../context.ts";
import { Exit, UsageError } from "../exit.ts";
import { reportFindings } from "../findings.ts";
import { loadFormats } from "../format_file.ts";
import { jsonArray } from "../json.ts";
import { fileView } from "../views/file_view.ts";
import { differenceLines, rowLines } from "../views/rows_view.ts";
import { viewFor } from "../views/view.ts";

/** The library's options, and how to print the result. */
interface Request extends InspectOptions {
  readonly json?: boolean;
  readonly raw?: boolean;
}

export default defineCommand({
  usage: [
    "[<options>] [<file or repository>]",
    "--chunk <ID> [--raw] [<file or repository>]",
    "--diff <file> <file>",
  ],
  description: "Reads commit-graphs, multi-pack-indexes, their chains, bitmaps and other chunk " +
    "files. A single file needs no repository. Of a damaged file it shows all that can be read, " +
    "and the byte where things go wrong.\n\nThe exit code is 1 if a file is damaged, or if the " +
    "files of --diff differ.",
  operands: { most: 2 },
  flags: {
    chunk: { type: "string", value: "ID", help: "Print the decoded records of a chunk" },
    raw: { type: "boolean", help: "With --chunk, write the chunk's bytes instead" },
    diff: { type: "boolean", help: "Name the first chunk and record in which two files differ" },
    description: {
      type: "list",
      value: "file",
      help: "Also recognize the format that a .json file describes, or that a module exports",
    },
    ...JSON_FLAG,
  },
  async run(context, { flags, operands }): Promise<number> {
    const { chunk, raw, diff, description = [], json } = flags;
    if (diff && operands.length !== 2) throw new UsageError("Cannot use --diff without two files");
    if (!diff && operands.length > 1) throw new UsageError(`Unexpected argument "${operands[1]}"`);
    if (diff && chunk !== undefined) throw new UsageError("Cannot combine --diff and --chunk");
    if (raw && chunk === undefined) throw new UsageError("Cannot use --raw without --chunk");
    if (raw && json) throw new UsageError("Cannot combine --raw and --json");

    const resolve = (path: string): string => context.resolvePath(path);
    const formats = await Promise.all(description.map(resolve).map(loadFormats));
    const request = { formats: formats.flat(), json, raw };
    const paths = operands.map(resolve);
    if (diff) return await showDifference(context, paths, request);
    if (chunk === undefined) return await showFiles(context, paths.at(0), request);
    return await showChunk(context, paths.at(0), chunk, request);
  },
});

async function showFiles(
  context: Context,
  path: string | undefined,
  request: Request,
): Promise<number> {
  const files = path === undefined || isFolder(path)
    ? await inspectRepository(context, path, request)
    : await inspect(path, request);
  const ok = files.every(({ findings }) => findings.length === 0);
  const view = viewFor(context);
  if (request.json) {
    context.stdout.json({ ok, files });
  } else {
    const text = files.map((file) => fileView(file, files, view).join("\n")).join("\n\n");
    context.stdout.line(text || "The repository has no commit-graph, multi-pack-index or bitmap");
  }
  return ok ? Exit.SUCCESS : Exit.NO;
}

async function showChunk(
  context: Context,
  path: string | undefined,
  id: string,
  request: Request,
): Promise<number> {
  const { stdout } = context;
  if (request.raw && stdout.isTerminal) {
    throw new UsageError(
      "The option --raw would garble the terminal: redirect the output, or leave it out",
    );
  }
  const file = await fileWithChunk(context, path, id, request);
  using chunk = await inspectChunk(file.path, id, request);
  if (request.raw) {
    for (const piece of chunk.bytes()) stdout.write(piece);
  } else if (request.json) {
    for (const piece of jsonArray(chunk.rows())) stdout.write(piece);
  } else {
    for (const line of rowLines(chunk.rows(), viewFor(context))) stdout.write(`${line}\n`);
  }
  return reportFindings(context, file.findings);
}

async function showDifference(
  context: Context,
  paths: string[],
  request: Request,
): Promise<number> {
  const difference = await diffChunkFiles(paths[0], paths[1], request);
  if (request.json) context.stdout.json(difference);
  else context.stdout.line(differenceLines(difference, paths, viewFor(context)).join("\n"));
  return difference.same ? Exit.SUCCESS : Exit.NO;
}

function isFolder(path: string): boolean {
  requireRead(path);
  return statOf(path)?.isDirectory ?? false;
}

async function inspectRepository(
  context: Context,
  path: string | undefined,
  options: InspectOptions,
): Promise<InspectedFile[]> {
  using repo = await context.openRepository(path);
  return await inspect(repo, options);
}

/** Inspects the file that was named, or else the repository's only file that has a chunk. */
async function fileWithChunk(
  context: Context,
  path: string | undefined,
  id: string,
  options: InspectOptions,
): Promise<InspectedFile> {
  if (path !== undefined && !isFolder(path)) {
    const [file] = await inspect(path, options);
    return file;
  }
  const files = await inspectRepository(context, path, options);
  const holders = files.filter(({ chunks }) => chunks.some((chunk) => chunk.id === id));
  if (holders.length === 1) return holders[0];
  const reason = holders.length === 0
    ? "no index of the repository has it"
    : `name one of the files that have it (${holders.map(({ path }) => `"${path}"`).join(", ")})`;
  throw failure("unknown-chunk", `Cannot show chunk "${id}": ${reason}`);
}
