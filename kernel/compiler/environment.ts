// The types that cells see of the world around them: what the running Node has, and data whose shape no compiler knows.
import { packageFile } from "../../lib/base/files.ts";

/** The parts of the standard library after ES2023, each with a member that shows whether this Node has it. */
const NEWER_LIBRARIES: [library: string, owner: object, member: string][] = [
  ["es2024.arraybuffer", ArrayBuffer.prototype, "transfer"],
  ["es2024.collection", Map, "groupBy"],
  ["es2024.object", Object, "groupBy"],
  ["es2024.promise", Promise, "withResolvers"],
  ["es2024.regexp", RegExp.prototype, "unicodeSets"],
  ["es2024.string", String.prototype, "toWellFormed"],
  ["es2025.collection", Set.prototype, "union"],
  ["es2025.float16", globalThis, "Float16Array"],
  ["es2025.iterator", globalThis, "Iterator"],
  ["es2025.promise", Promise, "try"],
  ["es2025.regexp", RegExp, "escape"],
  ["esnext.array", Array, "fromAsync"],
  ["esnext.disposable", globalThis, "DisposableStack"],
  ["esnext.error", Error, "isError"],
];

export function standardLibraries(): string[] {
  const present = NEWER_LIBRARIES.filter(([, owner, member]) => member in owner).map(([library]) => library);
  return ["es2023", ...present].map((library) => `lib.${library}.d.ts`);
}

/** Declarations that describe data as `object` or `unknown`, which cannot be used without a cast, and what cells get instead. */
const LOOSER_TYPES: Record<string, [strict: RegExp, loose: string][]> = {
  "/arquero/dist/types/table/Table.d.ts": [
    [/^( +object\(.*\)): object;/m, "$1: any;"],
    [
      /^( +objects)\((options\?: (.*))\): object\[\];/m,
      '$1(options: $3 & { grouped: true | "map" | "object" }): any;\n$1($2): any[];',
    ],
    [/Iterator<object>;/g, "IterableIterator<any>;"],
    [
      /^( +array)\(name: string, .*;/m,
      "$1(name: string): any[];\n$1<Values>(name: string, constructor: new (length: number) => Values): Values;",
    ],
    [/^( +params)\(values\?: ([^,]*),.*;/m, "$1(values: $2): this;\n$1(): $2;"],
  ],
  // Inside a callback these give values, and not the objects that describe them.
  "/arquero/dist/types/op/op-api.d.ts": [
    [/=> Op;/g, "=> any;"],
    [/\): string \| string\[\];/g, "): any;"],
  ],
  "/undici-types/fetch.d.ts": [[/(json: \(\) => Promise)<unknown>/g, "$1<any>"]],
};

/** The text of a declaration file, as cells see it. */
export function loosened(file: string, text: string): string {
  const [, changes = []] = Object.entries(LOOSER_TYPES).find(([ending]) => file.endsWith(ending)) ?? [];
  return changes.reduce((changed, [strict, loose]) => changed.replace(strict, loose), text);
}

const LIBRARY_FOLDER = `${packageFile("dist", "lib").replaceAll("\\", "/")}/`;

export function isLibraryFile({ fileName }: { fileName: string }): boolean {
  return fileName.startsWith(LIBRARY_FOLDER);
}
