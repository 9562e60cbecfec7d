import type { BitmapSettings, BitmapTip } from "../bitmap/settings.ts";

/** A caller's wish for a bitmap, with the settings that shape it. */
export interface BitmapRequest extends BitmapSettings {
  /** What stands in for the refs. */
  readonly tips?: readonly BitmapTip[];
  readonly threads?: number;
}
