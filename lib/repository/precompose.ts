// Composes the accents in names, as `core.precomposeUnicode` asks. macOS may spell the "é" of a
// file name as "e" and a combining accent; Git stores the composed form.
import { isMacOs } from "../io/platform.ts";
import type { Config } from "./config/config.ts";

/** Tells whether a repository's names are to be composed. Other systems ignore the setting. */
export function precomposesNames(config: Config): boolean {
  return isMacOs() && config.getBoolean("core.precomposeunicode") === true;
}

/** Returns a path from the user or the file system as Git would store it in a repository. */
export function asStored(config: Config, path: string): string {
  return precomposesNames(config) ? precompose(path) : path;
}

/**
 * Joins letters with their marks. Unlike NFC, it leaves alone the characters that NFC would swap
 * for others, such as the ohm sign and the compatibility ideographs, as macOS does.
 */
export function precompose(name: string): string {
  if (name === name.normalize("NFC")) return name;
  let composed = "";
  let run = "";
  for (const character of name) {
    if (character === character.normalize("NFC")) {
      run += character;
    } else {
      composed += run.normalize("NFC") + character;
      run = "";
    }
  }
  return composed + run.normalize("NFC");
}
