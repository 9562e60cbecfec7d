import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { filesUnder, ROOT } from "../support/scratch.ts";

/** From the bottom up. Folders in one row know nothing of each other. */
const LAYERS = [
  ["core"],
  ["io"],
  ["chunk", "objects"],
  ["layers"],
  ["repository"],
  ["commits"],
  ["bitmap"],
  ["commit-graph", "midx", "path-index"],
  ["history", "open_repository.ts"],
  ["repository_api.ts", "path-index/write"],
  ["maintenance"],
  ["doctor"],
  ["cli"],
];

/** The history reads the path index, while writing and verifying that need the history. */
const ABOVE_HISTORY = /^path-index\/(write\/|verify\/|mod\.ts)/;

const folderOf = (path) => ABOVE_HISTORY.test(path) ? "path-index/write" : path.split("/")[0];
const layerOf = (path) => LAYERS.findIndex((row) => row.includes(folderOf(path)));
const sources = Object.entries(filesUnder(join(ROOT, "lib"))).map(([path, bytes]) => (
  { path, code: new TextDecoder().decode(bytes).replace(/\/\*.*?\*\/|^\s*\/\/.*?$/gms, "") }
));

Deno.test("imports point down the layers, never up or across", () => {
  const imports = sources.flatMap(({ path, code }) =>
    [...code.matchAll(/(?:from |import\(?\s*)"(\.[^"]+)"/g)].map((
      [, target],
    ) => [path, join(dirname(path), target)])
  );
  assert.ok(imports.length > sources.length);
  const wrong = imports.filter(([from, to]) => {
    if (folderOf(from) === folderOf(to)) return false;
    return layerOf(to) < 0 || layerOf(to) >= layerOf(from);
  });
  assert.deepEqual(wrong, []);
});

Deno.test("the library neither prints nor exits, and nothing runs a program or uses the network", () => {
  for (const { path, code } of sources) {
    assert.doesNotMatch(
      code,
      /Deno\.(Command|connect|listen|dlopen|umask)|child_process|\bfetch\(|permissions\.request/,
      path,
    );
    if (folderOf(path) !== "cli") {
      assert.doesNotMatch(code, /console\.|Deno\.(exit|stdout|stderr)/, path);
    }
  }
});

Deno.test("every call to the file system is made in io/", () => {
  const call =
    /Deno\.(open|create|read|write|stat|lstat|remove(?!Sig)|rename|link|symlink|mkdir|make|chmod|utime|realPath|copy|truncate)/;
  const callers = sources.filter(({ code }) => call.test(code)).map(({ path }) => folderOf(path));
  assert.deepEqual(new Set(callers), new Set(["io"]));
});
