import { cacheMagic } from "./cache/cache.ts";
import { captureMagic } from "./capture.ts";
import { dataMagics } from "./data.ts";
import { inputMagics } from "./inputs.ts";
import type { Magic } from "./magic.ts";
import { notebookMagics } from "./notebook.ts";
import { systemMagics } from "./system.ts";
import { timingMagics } from "./timing.ts";

/** Every magic, in the order that %lsmagic lists them. */
export const magics: readonly Magic[] = [
  ...notebookMagics(() => magics),
  ...inputMagics,
  captureMagic,
  cacheMagic,
  ...timingMagics,
  ...systemMagics,
  ...dataMagics,
];

export function findMagic(name: string): Magic | undefined {
  return magics.find((magic) => magic.name === name);
}
