import { ifPresent, listDirectory, readBytes, statOf } from "../io/files.ts";
import { join } from "../io/paths.ts";
import { PackedRefs } from "./packed_refs.ts";
import {
  decodeExactly,
  isValidRefName,
  overlay,
  type RefBackend,
  type RefRecord,
  sortRecords,
  withReadableName,
} from "./ref_backend.ts";

/** Refs in a file each, over those in `packed-refs`. */
export class FileRefs implements RefBackend {
  readonly #directory: string;
  readonly #packed: PackedRefs;
  readonly #content: RegExp;
  readonly #warn: (message: string) => void;

  constructor(directory: string, hexLength: number, warn: (message: string) => void) {
    this.#directory = directory;
    this.#packed = new PackedRefs(join(directory, "packed-refs"), hexLength);
    this.#content = new RegExp(
      `^(?:([0-9a-fA-F]{${hexLength}})(?:[ \\t\\r\\n\\0]|$)|ref:(.*))`,
      "s",
    );
    this.#warn = warn;
  }

  read(name: string): RefRecord | undefined {
    // Deno would open the file of another name, with U+FFFD for the stray bytes.
    if (!name.isWellFormed()) return this.#packed.read(name);
    const path = join(this.#directory, name);
    const info = ifPresent("read", path, () => Deno.lstatSync(path));
    return (info && this.#readLoose(name, info)) ?? this.#packed.read(name);
  }

  list(prefix: string): RefRecord[] {
    // Loose refs come first: one that is being packed reaches the packed file before it is deleted.
    const loose: RefRecord[] = [];
    this.#collect("refs/", prefix, loose);
    return overlay(this.#packed.list(prefix), sortRecords(loose)).map(withReadableName);
  }

  #collect(folder: string, prefix: string, records: RefRecord[]): void {
    for (const entry of listDirectory(join(this.#directory, folder))) {
      const name = folder + entry.name;
      const mayHoldMatches = name.startsWith(prefix) || prefix.startsWith(`${name}/`);
      if (!mayHoldMatches || !isValidRefName(name)) continue;
      if (entry.isDirectory || (entry.isSymlink && this.#stat(name)?.isDirectory)) {
        this.#collect(`${name}/`, prefix, records);
        continue;
      }
      const record = name.startsWith(prefix) ? this.#readLoose(name, entry) : undefined;
      if (record !== undefined) records.push(record);
      else if (name.includes("\ufffd")) {
        this.#warn(
          `Ignoring the ref "${name}": its name is not UTF-8; \`git pack-refs --all\` helps`,
        );
      }
    }
  }

  #readLoose(name: string, kind: { isFile: boolean; isSymlink: boolean }): RefRecord | undefined {
    const path = `${this.#directory}/${name}`;
    if (kind.isSymlink) {
      const target = ifPresent("read", path, () => Deno.readLinkSync(path));
      if (target?.startsWith("refs/") && isValidRefName(target)) return { name, target };
    }
    const isFile = kind.isSymlink ? this.#stat(name)?.isFile : kind.isFile;
    const bytes = isFile ? readBytes(path) : undefined;
    if (bytes === undefined) return undefined;
    const [, id, target] = this.#content.exec(decodeExactly(bytes)) ?? [];
    return id === undefined ? { name, target: target?.trim() } : { name, id: id.toLowerCase() };
  }

  /** What a link leads to. One that leads back to itself leads nowhere. */
  #stat(name: string): Deno.FileInfo | undefined {
    try {
      return statOf(join(this.#directory, name));
    } catch (error) {
      if (!((error as Error).cause instanceof Deno.errors.FilesystemLoop)) throw error;
    }
  }
}
