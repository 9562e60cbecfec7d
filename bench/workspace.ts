import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";
import { type CommandLine, timed } from "./process.ts";

const ROOT = resolve(import.meta.dirname!, "..");
const INDEXED_FOLDERS = ["objects/info", "objects/pack"];
const PACKED_REFS_HEADER = "# pack-refs with: peeled fully-peeled sorted \n";

/** A scratch repository with another's objects and refs, so that a race leaves that one as it is. */
export class Workspace implements Disposable {
  readonly path: string = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "gitchunk-bench-" }));
  readonly hasRefs: boolean;
  readonly #gitProgram: string;
  readonly #sourceObjects: string;

  constructor(source: string, gitProgram: string) {
    const ask = (...args: string[]) => timed([gitProgram, ...args], source).stdout.trim();
    this.#gitProgram = gitProgram;
    this.#sourceObjects = Deno.realPathSync(
      resolve(source, ask("rev-parse", "--git-path", "objects")),
    );
    const format = `--object-format=${ask("rev-parse", "--show-object-format")}`;
    this.runGit("init", "--quiet", "--bare", "--template=", format);
    for (const { name } of Deno.readDirSync(this.#sourceObjects)) {
      if (!/^[0-9a-f]{2}$/.test(name)) continue;
      Deno.mkdirSync(join(this.path, "objects", name));
      for (const file of Deno.readDirSync(join(this.#sourceObjects, name))) {
        this.#borrow(join(name, file.name));
      }
    }
    for (const { name } of Deno.readDirSync(join(this.#sourceObjects, "pack"))) {
      if (/\.(pack|idx|rev)$/.test(name)) this.#borrow(join("pack", name));
    }
    this.hasRefs = ask("for-each-ref", "--count=1") !== "";
    if (!this.hasRefs) return;
    const refs = ask("show-ref", "--dereference").replace(/^(\w+) .*\^\{\}$/gm, "^$1");
    Deno.writeTextFileSync(join(this.path, "packed-refs"), `${PACKED_REFS_HEADER}${refs}\n`);
    Deno.writeTextFileSync(join(this.path, "HEAD"), `${ask("rev-parse", "HEAD")}\n`);
  }

  git(...args: string[]): CommandLine {
    return [this.#gitProgram, ...args];
  }

  runGit(...args: string[]): string {
    return timed(this.git(...args), this.path).stdout;
  }

  /** Our command line, with the permissions that the README gives. */
  gitchunk(...args: string[]): CommandLine {
    const permissions = [`--allow-read=.,${ROOT}`, "--allow-write=objects"];
    return [Deno.execPath(), "run", "--no-prompt", ...permissions, join(ROOT, "cli.ts"), ...args];
  }

  /** Runs Git with some text on its standard input. */
  feedGit(args: string[], input: string): void {
    execFileSync(this.#gitProgram, args, { cwd: this.path, input });
  }

  /** Puts commits that each change a file on top of HEAD, in a new pack, as a push would. */
  addCommits(count: number): void {
    const commits = Array.from({ length: count }, (_, i) =>
      "commit refs/heads/gitchunk-bench\n" +
      `committer Bench <bench@example.invalid> ${2e9 + i} +0000\ndata 0\n` +
      (i === 0 ? `from ${this.runGit("rev-parse", "HEAD")}` : "") +
      `M 644 inline gitchunk-bench/${i % 10}\ndata <<END\n${i}\nEND\n`);
    this.feedGit(["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet"], commits.join(""));
  }

  /** Notes the packs and indexes as they are, and returns a function that brings them back. */
  snapshot({ withLoose = false } = {}): () => void {
    const folders = withLoose ? ["objects"] : INDEXED_FOLDERS;
    const saved = Deno.makeTempDirSync({ dir: this.path });
    for (const name of folders) linkTree(join(this.path, name), join(saved, name));
    return () => {
      for (const name of folders) {
        Deno.removeSync(join(this.path, name), { recursive: true });
        linkTree(join(saved, name), join(this.path, name));
      }
    };
  }

  /** Removes every commit-graph, multi-pack-index and bitmap. */
  removeIndexes(): void {
    for (const folder of INDEXED_FOLDERS.map((name) => join(this.path, name))) {
      for (const { name } of [...Deno.readDirSync(folder)]) {
        if (!/^(commit-graph|multi-pack-index)/.test(name)) continue;
        Deno.removeSync(join(folder, name), { recursive: true });
      }
    }
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.path, { recursive: true });
  }

  #borrow(name: string): void {
    const source = join(this.#sourceObjects, name);
    const target = join(this.path, "objects", name);
    try {
      Deno.linkSync(source, target);
    } catch {
      // Another file system. The times decide which pack wins a duplicate.
      const mtime = Deno.statSync(source).mtime!;
      Deno.copyFileSync(source, target);
      Deno.utimeSync(target, mtime, mtime);
    }
  }
}

/** Makes a folder of hard links to another's files. */
function linkTree(source: string, target: string): void {
  Deno.mkdirSync(target, { recursive: true });
  for (const { name, isDirectory } of Deno.readDirSync(source)) {
    if (isDirectory) linkTree(join(source, name), join(target, name));
    else Deno.linkSync(join(source, name), join(target, name));
  }
}
