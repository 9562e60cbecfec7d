import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The project's root folder. */
export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** A temporary folder: `using scratch = scratchDir()`, then `scratch.path` or `scratch.at("a/b")`. */
export function scratchDir() {
  const path = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "gitchunk-test-" }));
  return {
    path,
    at: (...parts) => join(path, ...parts),
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

/** Copies a folder with its modes and modification times. Gives the copy's path. */
export function copyTree(from, to) {
  Deno.mkdirSync(to, { recursive: true });
  for (const { name, isDirectory } of Deno.readDirSync(from)) {
    if (isDirectory) {
      copyTree(join(from, name), join(to, name));
    } else {
      Deno.copyFileSync(join(from, name), join(to, name));
      const { mtime } = Deno.statSync(join(from, name));
      Deno.utimeSync(join(to, name), mtime, mtime);
    }
  }
  return to;
}

/** Copies a folder of `testdata/`. Gives the copy's path. */
export function copyFixture(name, to) {
  return copyTree(join(ROOT, "testdata", name), to);
}

/** Every file under a folder, as an object from relative path to bytes. */
export function filesUnder(path, prefix = "") {
  const files = {};
  for (const { name, isDirectory } of Deno.readDirSync(path)) {
    if (isDirectory) Object.assign(files, filesUnder(join(path, name), `${prefix}${name}/`));
    else files[prefix + name] = Deno.readFileSync(join(path, name));
  }
  return files;
}

/** Replaces a file, even a read-only one. */
export function overwrite(path, content) {
  Deno.removeSync(path);
  Deno.writeFileSync(
    path,
    typeof content === "string" ? new TextEncoder().encode(content) : content,
  );
}
