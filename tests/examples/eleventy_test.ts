import assert from "node:assert/strict";
import { join } from "node:path";
import { git, initRepository, run } from "../support/git.ts";
import { copyTree, ROOT, scratchDir } from "../support/scratch.ts";

const HOSTILE = `Eve &lt;script&gt; "{{ 6 * 7 }}" onload='x' {% raw %}`;
const ESCAPED = "Eve &amp;lt;script&amp;gt; &quot;{{ 6 * 7 }}&quot; onload=&#39;x&#39; {% raw %}";

/** Builds the site in a folder, with nothing on PATH and no permission to start a program. */
function build(site) {
  const permissions = ["--allow-read", "--allow-write=_site", "--allow-env", "--allow-sys"];
  const args = ["run", "--no-prompt", `--config=${ROOT}deno.json`, ...permissions, "build.js"];
  return run(Deno.execPath(), args, { cwd: site, env: { PATH: "" } });
}

function footerOf(site, page) {
  const html = Deno.readTextFileSync(join(site, "_site", page, "index.html"));
  const footer = html.slice(html.indexOf("<footer>"));
  return [...footer.matchAll(/<p>(.*?)<\/p>/g)].map(([, line]) => line.replace(/<\/?bdi>/g, ""));
}

Deno.test("the Eleventy site shows dates and escaped authors, with no git on PATH", () => {
  using scratch = scratchDir();
  const path = initRepository(scratch.at("r"), { bare: false });
  const site = copyTree(join(ROOT, "examples/eleventy"), join(path, "site"));
  const append = (file, text) => Deno.writeTextFileSync(join(site, file), text, { append: true });
  function commit(name, email, day) {
    const date = `${day}T12:00:00Z`;
    const env = { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_AUTHOR_DATE: date };
    git(path, ["add", "."]);
    git(path, ["commit", "-qm", "Change"], { env });
  }
  append("../.mailmap", "Ann Ö <ann@example.invalid>\n");
  commit("ann", "ann@example.invalid", "2020-01-02");
  append("pages/index.md", "More.\n");
  commit(HOSTILE, "eve@example.invalid", "2021-03-04");
  git(site, ["mv", "pages/guide.md", "pages/moved.md"]);
  commit("Mover", "mover@example.invalid", "2022-05-06");
  git(path, ["tag", "-am", "Tag", "<script>alert(1)</script>"]);
  append("pages/draft.md", "Draft.\n");

  const built = build(site);
  assert.equal(built.code, 0, built.stderr);
  const created = "Created 2020-01-02 by Ann Ö";
  const version = "Built from &lt;script&gt;alert(1)&lt;/script&gt;";
  assert.deepEqual(footerOf(site, "."), [created, `Updated 2021-03-04 by ${ESCAPED}`, version]);
  assert.deepEqual(footerOf(site, "moved"), [created, "Updated 2020-01-02 by Ann Ö", version]);
  assert.deepEqual(footerOf(site, "draft"), ["Not committed yet", version]);

  git(scratch.path, ["clone", "-q", "--depth=1", `file://${path}`, "cut"]);
  const refused = build(scratch.at("cut/site"));
  assert.notEqual(refused.code, 0);
  assert.match(refused.stderr, /--unshallow/);
});
