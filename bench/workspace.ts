import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";
import { type CommandLine, timed } from "./process.ts";

const ROOT = resolve(import.meta.dirname!, "..");

/** A scratch repository with another's objects and refs, so that a race leaves that one as it is. */
export class Workspace implements Disposable {
  readonly path: string = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "gitchunk-bench-" }));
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
    const refs = ask("for-each-ref", "--format=create %(refname) %(objectname)");
    if (refs === "") return;
    this.#feedGit(["update-ref", "--stdin"], `${refs}\n`);
    Deno.writeTextFileSync(join(this.path, "HEAD"), `${ask("rev-parse", "HEAD")}\n`);
    this.runGit("pack-refs", "--all");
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

  /** Puts empty commits on top of HEAD, on a new branch and in a new pack, as a fetch would. */
  addCommits(count: number): void {
    const commit = "commit refs/heads/gitchunk-bench\n" +
      "committer Bench <bench@example.invalid> 2000000000 +0000\ndata 0\n";
    const input = `${commit}from ${this.runGit("rev-parse", "HEAD")}${commit.repeat(count - 1)}`;
    this.#feedGit(["-c", "fastimport.unpackLimit=0", "fast-import", "--quiet"], input);
  }

  /** Removes every commit-graph, multi-pack-index and bitmap. */
  removeIndexes(): void {
    for (const folder of ["objects/info", "objects/pack"].map((name) => join(this.path, name))) {
      for (const { name } of [...Deno.readDirSync(folder)]) {
        if (!/^(commit-graph|multi-pack-index)/.test(name)) continue;
        Deno.removeSync(join(folder, name), { recursive: true });
      }
    }
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.path, { recursive: true });
  }

  #feedGit(args: string[], input: string): void {
    execFileSync(this.#gitProgram, args, { cwd: this.path, input });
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
