import type { Context } from "../context.ts";
import { escapeControls, type Painter } from "../terminal.ts";
import { screenWidth, shortPath } from "./layout.ts";

/** What turning a report into lines depends on. */
export interface View {
  readonly paint: Painter;
  readonly width: number;
  /** Makes a path short, and safe to show. */
  path(path: string): string;
  /** Makes a message safe to show, and the quoted paths in it short. */
  text(message: string): string;
}

/** Makes the view for standard output. */
export function viewFor(context: Context): View {
  const { paint, isTerminal } = context.stdout;
  const cwd = context.resolvePath();
  return {
    paint,
    width: screenWidth(isTerminal),
    path: (path) => escapeControls(shortPath(path, cwd)),
    text: (message) => escapeControls(message.replaceAll(`"${cwd}/`, '"')),
  };
}

/** Words a place in a file that the reader already knows. */
export function placeWithin({ chunk, offset }: { chunk?: string; offset?: number }): string {
  const parts: string[] = [];
  if (chunk) parts.push(`chunk ${escapeControls(chunk)}`);
  if (offset !== undefined) parts.push(`byte ${offset}`);
  return parts.join(", ");
}
