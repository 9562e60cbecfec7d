// The places outside a repository that settings come from.
import { GitchunkError } from "../../core/errors.ts";
import { join, resolve } from "../../io/paths.ts";
import { canRead, grantedEnv } from "../../io/permissions.ts";
import { isWindows } from "../../io/platform.ts";
import { environmentError, envPath, homeDirectory, isEnvTrue } from "../environment.ts";
import { type ConfigSource, readConfigFile } from "./includes.ts";
import { type ConfigEntry, normalizeKey } from "./syntax.ts";

/** A word in single quotes, as a shell would read it. */
const QUOTED = String.raw`'[^']*'(?:\\['!]'[^']*')*`;
const PARAMETER = new RegExp(String.raw`(${QUOTED})(?:(=)(${QUOTED})?)?(?:\s+|$)`, "y");

/** The system's and the user's files, the weakest first, as far as they may be read. */
export function readOuterConfig(cwd: string): ConfigSource[] {
  return [...systemFiles(cwd), ...userFiles(cwd)].flatMap((file) => {
    try {
      return canRead(file) ? readConfigFile(file) : [];
    } catch (error) {
      // Service accounts often inherit a home folder that is closed to them.
      if (error instanceof GitchunkError && error.cause instanceof Deno.errors.PermissionDenied) {
        return [];
      }
      throw error;
    }
  });
}

/** The settings from the environment and then from `-c`, which beat every file. */
export function readOverrides(settings: readonly string[]): ConfigSource {
  const given = settings.map((setting) => splitSetting(setting, "the command line"));
  return { entries: [...countedPairs(), ...inheritedParameters(), ...given] };
}

function systemFiles(cwd: string): string[] {
  if (isEnvTrue("GIT_CONFIG_NOSYSTEM")) return [];
  return namedFile(cwd, grantedEnv("GIT_CONFIG_SYSTEM") ?? defaultSystemFile());
}

/** Where Git's usual installation has it. On Windows, any user could create `/etc/gitconfig`. */
function defaultSystemFile(): string {
  if (!isWindows()) return "/etc/gitconfig";
  const programs = grantedEnv("ProgramFiles");
  return programs ? join(programs, "Git", "etc", "gitconfig") : "";
}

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

/** Git hands its own `-c` settings to hooks and aliases as `'key'='value'` or `'key=value'`. */
function inheritedParameters(): ConfigEntry[] {
  const origin = "GIT_CONFIG_PARAMETERS";
  const text = grantedEnv(origin) ?? "";
  const entries: ConfigEntry[] = [];
  for (PARAMETER.lastIndex = 0; PARAMETER.lastIndex < text.length;) {
    const [, key, equals, value] = PARAMETER.exec(text) ?? [];
    if (key === undefined) throw environmentError(origin, "expected quoted 'key'='value' pairs");
    entries.push(
      equals === undefined
        ? splitSetting(unquote(key), origin)
        : { key: normalizeKey(unquote(key)), value: value ? unquote(value) : null, origin },
    );
  }
  return entries;
}

function unquote(word: string): string {
  return word.replace(/'([^']*)'|\\(.)/g, "$1$2");
}

function splitSetting(setting: string, origin: string): ConfigEntry {
  const equals = setting.indexOf("=");
  if (equals < 0) return { key: normalizeKey(setting), value: null, origin };
  return { key: normalizeKey(setting.slice(0, equals)), value: setting.slice(equals + 1), origin };
}
