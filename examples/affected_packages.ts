// Prints the folder of each workspace package in which the checked-out branch has changed a file
// since its merge base with another branch. From the root of the workspace:
//
//     deno run --allow-read=. <path to>/examples/affected_packages.ts origin/main
import { existsSync } from "node:fs";
import { posix } from "node:path";
import { changedPaths, GitchunkError, openRepository, type Repository } from "../mod.ts";

const MANIFESTS = ["deno.json", "deno.jsonc", "package.json"];
/** The ID of the empty tree, with SHA-1 and with SHA-256. */
const EMPTY_TREES = [
  "4b825dc642cb6eb9a060e54bf8d69288fbee4904",
  "6ef19b41225c5369f1c104d45d8d85efa9b057b53b14b4b9b939dd74decc5321",
];

/** The parts of a manifest that name a workspace's packages, for Deno and for npm or Yarn. */
interface Manifest {
  workspace?: string[] | { members?: string[] };
  workspaces?: string[] | { packages?: string[] };
}

async function affectedPackages(base: string): Promise<string[]> {
  using repo = await openRepository(".", { onWarning: console.warn });
  // This finds the merge base once, and throws if the clone is too shallow to have it.
  const { from, to, shallow } = await changedPaths(repo, [base, "HEAD"], {
    mergeBase: true,
    recursive: false,
  });
  if (shallow) {
    fail('The clone is too shallow to be sure of the merge base: run "git fetch --unshallow"');
  }

  const packages = await workspacePackages(repo, to);
  const affected: string[] = [];
  for (const folder of packages) {
    // A file belongs to the innermost package around it.
    const inner = packages.filter((other) => isInside(other, folder));
    const paths = [`:(literal)${folder}`, ...inner.map((other) => `:(literal,exclude)${other}`)];
    const { changes } = await changedPaths(repo, [from!, to], { paths });
    if (changes.length > 0) affected.push(folder);
  }
  return affected;
}

/** Lists the folders of a commit that the workspace's patterns match, and that have a manifest. */
async function workspacePackages(repo: Repository, commit: string): Promise<string[]> {
  const patterns = MANIFESTS.filter((name) => existsSync(name)).map(readManifest).flatMap(members);
  const [root] = await foldersOf(repo, commit, MANIFESTS);
  if (root === undefined || patterns.length === 0) {
    fail('No committed deno.json here has a "workspace", and no package.json has "workspaces"');
  }
  const paths = patterns.flatMap(expandBraces).flatMap(manifestPaths);
  const folders = await foldersOf(repo, commit, [...paths, ":(glob,exclude)**/node_modules/**"]);
  return folders.map((folder) => posix.relative(root, folder) || ".").sort();
}

/** Lists the folders, from the top of the repository, in which some paths select a file. */
async function foldersOf(repo: Repository, commit: string, paths: string[]): Promise<string[]> {
  // Compared with the empty tree, every file of a commit is a change.
  const emptyTree = EMPTY_TREES.find((id) => id.length === commit.length)!;
  const { changes } = await changedPaths(repo, [emptyTree, commit], { paths });
  return [...new Set(changes.map(({ path }) => posix.dirname(path)))];
}

function members({ workspace = [], workspaces = [] }: Manifest): string[] {
  return [
    ...Array.isArray(workspace) ? workspace : workspace.members ?? [],
    ...Array.isArray(workspaces) ? workspaces : workspaces.packages ?? [],
  ];
}

/** Spells out `{apps,libs}` as two patterns, since Git's wildcards have no braces. */
function expandBraces(pattern: string): string[] {
  const [, start, choices, end] = /^(.*)\{([^{}]*)\}(.*)$/.exec(pattern) ?? [];
  if (choices === undefined) return [pattern];
  return choices.split(",").flatMap((choice) => expandBraces(start + choice + end));
}

/** Turns a workspace's pattern, such as `libs/*` or `!libs/old`, into paths for its manifests. */
function manifestPaths(pattern: string): string[] {
  const magic = pattern.startsWith("!") ? ":(glob,exclude)" : ":(glob)";
  return MANIFESTS.map((name) => magic + posix.join(pattern.replace(/^!/, ""), name));
}

/** Reads JSON that may have comments and trailing commas, as Deno allows. */
function readManifest(name: string): Manifest {
  const text = Deno.readTextFileSync(name)
    .replace(/("(?:\\.|[^"\\])*")|\/\/[^\n]*|\/\*.*?\*\//gs, "$1")
    .replace(/("(?:\\.|[^"\\])*")|,(?=\s*[\]}])/gs, "$1");
  try {
    return JSON.parse(text);
  } catch (error) {
    fail(`Cannot read ${name}: ${error}`);
  }
}

function isInside(inner: string, outer: string): boolean {
  return inner !== outer && (outer === "." || inner.startsWith(`${outer}/`));
}

/** Escapes control characters, since a branch can give a folder any name. */
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (it) => `\\x${it.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

function fail(message: string): never {
  console.error(printable(message));
  Deno.exit(1);
}

try {
  for (const folder of await affectedPackages(Deno.args[0] ?? "origin/main")) {
    console.log(printable(folder));
  }
} catch (error) {
  if (error instanceof GitchunkError) fail(error.message);
  throw error;
}
