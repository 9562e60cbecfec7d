// Reads the settings that come from outside a repository: the system's and the user's files, the
// environment and the command line.
import { GitchunkError } from "../../core/errors.ts";
import { readAnyFile } from "../../io/files.ts";
import { join, resolve } from "../../io/paths.ts";
import { canRead, grantedEnv } from "../../io/permissions.ts";
import { isWindows } from "../../io/platform.ts";
import { environmentError, envPath, homeDirectory, isEnvTrue } from "../environment.ts";
import { type ConfigSource, readConfigFile } from "./includes.ts";
import { type ConfigEntry, normalizeKey } from "./syntax.ts";

/** A word in single quotes, as a shell would read it. */
const QUOTED = String.raw`'[^']*'(?:\\['!]'[^']*')*`;
const PARAMETER = new RegExp(String.raw`(${QUOTED})(?:(=)(${QUOTED})?)?(?:\s+|$)`, "y");

/** Reads the system's and the user's files, the weakest first. Skips those that may not be read. */
export function readOuterConfig(cwd: string): ConfigSource[] {
  return [...systemFiles(cwd), ...userFiles(cwd)].flatMap((file) => {
    try {
      // A variable may name a pipe, as in `GIT_CONFIG_GLOBAL=<(…)`.
      return canRead(file) ? readConfigFile(file, readAnyFile) : [];
    } catch (error) {
      // Service accounts often inherit a home folder that is closed to them.
      if (error instanceof GitchunkError && error.cause instanceof Deno.errors.PermissionDenied) {
        return [];
      }
      throw error;
    }
  });
}

/** Reads the settings of the environment and then those of `-c`, which override every file. */
export function readOverrides(settings: readonly string[]): ConfigSource {
  const given = settings.map((setting) => splitSetting(setting, "the command line"));
  return { entries: [...countedPairs(), ...inheritedParameters(), ...given] };
}

function systemFiles(cwd: string): string[] {
  if (isEnvTrue("GIT_CONFIG_NOSYSTEM")) return [];
  return namedFile(cwd, grantedEnv("GIT_CONFIG_SYSTEM") ?? defaultSystemFile());
}

/**
 * Returns where Git's usual installation keeps the system's file, or "" if that is not known.
 * Windows must not use `/etc/gitconfig`, because any user could create it there.
 */
function defaultSystemFile(): string {
  if (!isWindows()) return "/etc/gitconfig";
  const programs = grantedEnv("ProgramFiles");
  return programs ? join(programs, "Git", "etc", "gitconfig") : "";
}

/** Lists the file that a variable names, or nothing if its value turns the file off. */
function namedFile(cwd: string, file: string): string[] {
  return file === "" || file === "/dev/null" ? [] : [resolve(cwd, file)];
}

function userFiles(cwd: string): string[] {
  const file = grantedEnv("GIT_CONFIG_GLOBAL");
  if (file !== undefined) return namedFile(cwd, file);
  const home = homeDirectory();
  const xdg = envPath("XDG_CONFIG_HOME", cwd) ?? (home && join(home, ".config"));
  return [xdg && join(xdg, "git", "config"), home && join(home, ".gitconfig")]
    .filter((path) => path !== undefined);
}

/** Reads the `GIT_CONFIG_COUNT` pairs of `GIT_CONFIG_KEY_<n>` and `GIT_CONFIG_VALUE_<n>`. */
function countedPairs(): ConfigEntry[] {
  const origin = "GIT_CONFIG_COUNT";
  const count = grantedEnv(origin) ?? "";
  if (!/^\d*$/.test(count)) throw environmentError(origin, `it is "${count}", expected a number`);
  const required = (variable: string): string => {
    const value = grantedEnv(variable);
    if (value !== undefined) return value;
    throw environmentError(origin, `${variable} is not set, or needs --allow-env=${variable}`);
  };
  const entries: ConfigEntry[] = [];
  for (let i = 0; i < Number(count); i++) {
    const key = normalizeKey(required(`GIT_CONFIG_KEY_${i}`));
    entries.push({ key, value: required(`GIT_CONFIG_VALUE_${i}`), origin });
  }
  return entries;
}

/**
 * Reads the `-c` settings that Git hands to its hooks and aliases, each as `'key'='value'` or
 * `'key=value'`.
 */
function inheritedParameters(): ConfigEntry[] {
  const origin = "GIT_CONFIG_PARAMETERS";
  const text = grantedEnv(origin) ?? "";
  const entries: ConfigEntry[] = [];
  PARAMETER.lastIndex = 0;
  while (PARAMETER.lastIndex < text.length) {
    const [, key, equals, value] = PARAMETER.exec(text) ?? [];
    if (key === undefined) throw environmentError(origin, "expected quoted 'key'='value' pairs");
    if (equals === undefined) {
      entries.push(splitSetting(unquote(key), origin));
    } else {
      entries.push({
        key: normalizeKey(unquote(key)),
        value: value ? unquote(value) : null,
        origin,
      });
    }
  }
  return entries;
}

function unquote(word: string): string {
  return word.replace(/'([^']*)'|\\(.)/g, "$1$2");
}

/** Reads `key=value`, or a key alone. */
function splitSetting(setting: string, origin: string): ConfigEntry {
  const equals = setting.indexOf("=");
  if (equals < 0) return { key: normalizeKey(setting), value: null, origin };
  return { key: normalizeKey(setting.slice(0, equals)), value: setting.slice(equals + 1), origin };
}
