import assert from "node:assert/strict";
import { posix } from "node:path";
import fc from "npm:fast-check@4";
import { POSIX_PATHS } from "../../lib/io/posix_paths.ts";

// POSIX leaves the meaning of two leading slashes open.
const path = fc.array(fc.constantFrom("/", "/", "a", "bc", ".", "..", " "), { maxLength: 8 })
  .map((pieces) => pieces.join("")).filter((text) => !text.startsWith("//"));

Deno.test("POSIX_PATHS agrees with node:path", () => {
  fc.assert(
    fc.property(path, path, (a, b) => {
      for (const name of ["isAbsolute", "dirname", "basename", "join", "resolve"]) {
        assert.equal(POSIX_PATHS[name](a), posix[name](a), name);
      }
      for (const name of ["join", "resolve", "relative"]) {
        assert.equal(POSIX_PATHS[name](a, b), posix[name](a, b), name);
      }
    }),
    { seed: 1, numRuns: 5000 },
  );
});
