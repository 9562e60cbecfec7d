// Builds the Eleventy site of the current folder into _site/. It may not start programs, so it
// cannot run git. From this folder:
//
//     deno run --allow-read --allow-write=_site --allow-env --allow-sys build.js
import Eleventy from "npm:@11ty/eleventy@3.1.8";

await new Eleventy().write();
