// Runs the Git on PATH, which is the oracle, cut off from the machine's own configuration.
const ENVIRONMENT = {
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_AUTHOR_NAME: "Test",
  GIT_AUTHOR_EMAIL: "test@example.invalid",
  GIT_AUTHOR_DATE: "1700000000 +0000",
  GIT_COMMITTER_NAME: "Test",
  GIT_COMMITTER_EMAIL: "test@example.invalid",
  GIT_COMMITTER_DATE: "1700000000 +0000",
  GIT_CONFIG_COUNT: "2",
  GIT_CONFIG_KEY_0: "gc.auto",
  GIT_CONFIG_VALUE_0: "0",
  GIT_CONFIG_KEY_1: "maintenance.auto",
  GIT_CONFIG_VALUE_1: "false",
  LC_ALL: "C",
  NO_COLOR: "1",
};

function environmentWith(env) {
  const inherited = Object.entries(Deno.env.toObject()).filter(([key]) => !key.startsWith("GIT_"));
  return { ...Object.fromEntries(inherited), ...ENVIRONMENT, ...env };
}

/** Like `run`, without blocking. `killAfter` sends SIGKILL after that many milliseconds. */
export async function runInBackground(program, args, { cwd, env = {}, killAfter } = {}) {
  const child = new Deno.Command(program, {
    args,
    cwd,
    clearEnv: true,
    env: environmentWith(env),
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const timer = killAfter && setTimeout(() => child.kill("SIGKILL"), killAfter);
  child.status.then(() => clearTimeout(timer));
  const { code, signal, stdout, stderr } = await child.output();
  const decoder = new TextDecoder();
  return { code, signal, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** Runs a program. Gives `{ code, stdout, stderr, bytes }`, where `bytes` is raw standard output. */
export function run(program, args, { cwd, stdin = "", env = {} } = {}) {
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  const result = spawnSync(program, args, {
    cwd,
    input: stdin,
    env: environmentWith(env),
    maxBuffer: 2 ** 30,
  });
  if (result.error) {
    throw new Error(`${program} did not run, or left its input unread`, { cause: result.error });
  }
  return {
    code: result.status,
    stdout: result.stdout.toString(),
    stderr: result.stderr.toString(),
    bytes: new Uint8Array(result.stdout),
  };
}

/** Runs Git in a folder, whether or not it succeeds. */
export function tryGit(cwd, args, options = {}) {
  return run("git", args, { cwd, ...options });
}

/** Runs Git in a folder, and gives its output without the last line feed. Throws if it fails. */
export function git(cwd, args, options = {}) {
  const { code, stdout, stderr } = tryGit(cwd, args, options);
  if (code !== 0) throw new Error(`git ${args.join(" ")} exited ${code}: ${stderr}`);
  return stdout.replace(/\n$/, "");
}

/** Git's output as lines. */
export function gitLines(cwd, args, options = {}) {
  return git(cwd, args, options).split("\n").filter((line) => line !== "");
}

let version;

/** Tells whether the Git on PATH is at least version 2.`minor`. */
export function gitAtLeast(minor) {
  version ??= git(".", ["--version"]).match(/(\d+)\.(\d+)/).slice(1).map(Number);
  return version[0] > 2 || version[1] >= minor;
}

/** Creates a repository whose first branch is `main`, bare by default. Gives its path. */
export function initRepository(path, { hash = "sha1", bare = true } = {}) {
  const flags = [`--object-format=${hash}`, "--template=", ...(bare ? ["--bare"] : [])];
  git(".", ["init", "--quiet", "--initial-branch=main", ...flags, path]);
  return path;
}
