// For each kind of finding: cause it, paste the remedy where doctor was run, and ask Git.
import assert from "node:assert/strict";
import { join } from "node:path";
import { git, gitAtLeast } from "../support/git.ts";
import { filesUnder, ROOT } from "../support/scratch.ts";
import { seeds } from "../support/random.ts";
import { clinic, objectsOf, PLACES } from "./clinic.ts";
import { CASES } from "./remedy_cases.ts";

function treat(it, { code, cause, byHand, afterwards, leaves, flags }, place) {
  cause(it);
  const objects = objectsOf(it.path);
  const bystander = () => Object.keys(filesUnder(it.other)).filter((name) => !/^pool/.test(name));
  const untouched = bystander();
  const { findings } = it.doctor(flags, place);
  const matches = findings.filter((finding) => finding.code === code);
  assert.ok(matches.length > 0, JSON.stringify(findings, null, 1));
  for (const { remedy } of matches) {
    assert.equal(remedy.startsWith("#"), byHand !== undefined, remedy);
    // The environment was set for doctor alone.
    const pasted = it.sh(remedy, { cwd: place.cwd });
    assert.equal(pasted.code, leaves ? 1 : 0, `${remedy}\n${pasted.stdout}${pasted.stderr}`);
  }
  byHand?.(it);
  const left = it.doctor(flags, place).findings
    .filter((other) => other.severity === "error" || other.code === code);
  assert.deepEqual(left.map((other) => other.code), leaves ? [leaves] : [], JSON.stringify(left));
  if (leaves) assert.equal(it.sh(left[0].remedy, { cwd: place.cwd }).code, 0);
  afterwards?.(it);
  it.git("fsck");
  assert.deepEqual(new Set(objects).difference(new Set(objectsOf(it.path))), new Set());
  if (it.tip) assert.equal(it.git("rev-parse", "main"), it.tip);
  git(it.origin, ["fsck"]);
  assert.deepEqual(bystander(), untouched);
}

// Each case is run from one place. Another seed pairs them differently.
const RUNS = CASES.flatMap((example) =>
  (example.clones ?? ["full"]).map((kind) => ({ example, kind }))
);
for (const seed of seeds(1)) {
  for (const [turn, { example, kind }] of RUNS.entries()) {
    const placeOf = PLACES[(turn + seed - 1) % PLACES.length];
    Deno.test({
      name: `the remedy for ${example.code} works: ${
        example.what ?? "plain"
      }, ${kind} clone (seed ${seed})`,
      ignore: !gitAtLeast(example.git ?? 39),
      fn() {
        using it = clinic(kind);
        treat(it, example, placeOf(it));
      },
    });
  }
}

Deno.test("every kind of finding in the manual has a case, and every case is in the manual", () => {
  const manual = Deno.readTextFileSync(join(ROOT, "docs/doctor.md"));
  const kinds = [...manual.split("### Codes of damage")[1].matchAll(/^- ((?:`[a-z-]+`,?\s*)+):/gm)]
    .map(([, codes]) => codes.match(/[a-z-]+/g));
  const tested = CASES.map(({ code }) => code);
  assert.deepEqual(kinds.filter((codes) => !codes.some((code) => tested.includes(code))), []);
  assert.deepEqual(tested.filter((code) => !kinds.flat().includes(code)), []);
});
