import { hasCode } from "../../core/codes.ts";
import { GitchunkError } from "../../core/errors.ts";
import type { Steps } from "../../core/steps.ts";
import { decodeExactly } from "../../core/text.ts";
import { linkStatOf, listDirectory, readAnyFile, readLink, statOf } from "../../io/files.ts";
import { join } from "../../io/paths.ts";
import {
  isValidRefName,
  type RecordVisitor,
  type RefBackend,
  type RefRecord,
  sortRecords,
} from "./backend.ts";
import { scanOverlaid } from "./overlay.ts";
import { PackedRefs } from "./packed.ts";

/** Hidden files and locks, which may lie among the refs. */
const NEVER_A_REF = /^\.|\.lock$/;

type FileKind = Pick<Deno.DirEntry, "isFile" | "isDirectory" | "isSymlink">;

/** The files backend: loose refs in a file each, which hide those in `packed-refs`. */
export class FileRefs implements RefBackend {
  readonly #directory: string;
  readonly #packed: PackedRefs;
  /** Matches a loose ref's file, and captures its object ID or its target. */
  readonly #content: RegExp;
  readonly #warn: (message: string) => void;

  constructor(directory: string, idLength: number, warn: (message: string) => void) {
    this.#directory = directory;
    this.#packed = new PackedRefs(join(directory, "packed-refs"), idLength);
    this.#content = new RegExp(
      `^(?:([0-9a-fA-F]{${2 * idLength}})(?:[ \\t\\r\\n\\0]|$)|ref:(.*))`,
      "s",
    );
    this.#warn = warn;
  }

  read(name: string): RefRecord | undefined {
    return this.#findLoose(name) ?? this.#packed.read(name);
  }

  *scan(prefix: string, visit: RecordVisitor): Steps<void> {
    // Loose refs come first: one that is being packed reaches the packed file before it is deleted.
    const loose: RefRecord[] = [];
    yield* this.#collect("refs/", prefix, loose);
    const scanPacked = (visit: RecordVisitor) => this.#packed.scan(prefix, visit);
    yield* scanOverlaid(sortRecords(loose), scanPacked, visit);
  }

  findMisplaced(): Steps<string | undefined> {
    return this.#packed.findMisplaced();
  }

  fileOf(name: string): string {
    const isPacked = this.#findLoose(name) === undefined && this.#packed.read(name) !== undefined;
    return isPacked ? this.#packed.fileOf() : join(this.#directory, name);
  }

  /** Adds the loose refs under `folder` whose names start with `prefix` to `records`. */
  *#collect(folder: string, prefix: string, records: RefRecord[]): Steps<void> {
    let entries: Deno.DirEntry[];
    try {
      entries = listDirectory(join(this.#directory, folder));
    } catch (error) {
      const fault = `its folder cannot be read (${causeOf(error)})`;
      records.push({ name: folder.slice(0, -1), fault, isSkippedByGit: true });
      return;
    }

    for (const entry of entries) {
      const name = folder + entry.name;
      const mayHoldMatches = name.startsWith(prefix) || prefix.startsWith(`${name}/`);
      if (!mayHoldMatches || NEVER_A_REF.test(entry.name)) continue;
      if (entry.isDirectory || (entry.isSymlink && this.#leadsToFolder(name))) {
        yield* this.#collect(`${name}/`, prefix, records);
        continue;
      }

      yield;
      const record = name.startsWith(prefix) ? this.#readLoose(name, entry) : undefined;
      if (record !== undefined) {
        records.push(record);
      } else if (name.includes("\ufffd")) {
        this.#warn(
          `Ignoring the ref "${name}": its name is not UTF-8; \`git pack-refs --all\` helps`,
        );
      }
    }
  }

  /** Looks for the loose ref of a name. */
  #findLoose(name: string): RefRecord | undefined {
    // Deno would open the file of another name, with U+FFFD for the stray bytes.
    if (!name.isWellFormed()) return undefined;
    const path = join(this.#directory, name);
    try {
      const info = linkStatOf(path);
      return info && this.#readLoose(name, info);
    } catch (error) {
      return unreadableRecord(name, error);
    }
  }

  /** Reads a loose ref whose file is known to be of the kind `entry`. */
  #readLoose(name: string, entry: FileKind): RefRecord | undefined {
    const path = `${this.#directory}/${name}`;
    try {
      if (entry.isSymlink) {
        const target = readLink(path);
        if (target?.startsWith("refs/") && isValidRefName(target)) return { name, target };
      }

      const kind = entry.isSymlink ? this.#stat(name) : entry;
      if (kind?.isDirectory) return undefined;
      if (!kind?.isFile) {
        const fault = kind ? "its file is not a regular one" : "its file is a link to nothing";
        return { name, fault, isSkippedByGit: true };
      }
      const bytes = readAnyFile(path);
      return bytes && this.#parse(name, bytes);
    } catch (error) {
      return unreadableRecord(name, error);
    }
  }

  #parse(name: string, bytes: Uint8Array): RefRecord {
    if (bytes.length === 0) return { name, fault: "its file is empty" };
    const [, id, target] = this.#content.exec(decodeExactly(bytes)) ?? [];
    if (id !== undefined) return { name, id: id.toLowerCase() };
    if (target !== undefined) return { name, target: target.trim() };
    return { name, fault: "its file holds neither an object ID nor the name of another ref" };
  }

  #leadsToFolder(name: string): boolean {
    try {
      return this.#stat(name)?.isDirectory ?? false;
    } catch {
      // Reading it as a ref meets the same error, and reports it.
      return false;
    }
  }

  /** Describes the file that a link leads to. A link that leads back to itself leads to none. */
  #stat(name: string): Deno.FileInfo | undefined {
    try {
      return statOf(join(this.#directory, name));
    } catch (error) {
      if (!((error as Error).cause instanceof Deno.errors.FilesystemLoop)) throw error;
    }
  }
}

function unreadableRecord(name: string, error: unknown): RefRecord {
  return { name, fault: `its file cannot be read (${causeOf(error)})` };
}

/**
 * Returns the system's words for why a file cannot be read. Rethrows an error that is not that
 * file's fault, such as running out of file descriptors.
 */
function causeOf(error: unknown): string {
  if (!(error instanceof GitchunkError && hasCode(error, "io"))) throw error;
  const { code, message } = error.cause as Error & { code?: string };
  if (code === "EMFILE" || code === "ENFILE") throw error;
  return message.replace(/ \(os error .*/s, "");
}
