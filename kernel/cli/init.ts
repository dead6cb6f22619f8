import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile, writeAtomically } from "../../lib/base/files.ts";

/** A notebook that is already there may hold the user's work, and is kept. */
export async function init(folder: string): Promise<number> {
  const names = readdirSync(packageFile("notebooks"))
    .filter((name) => name.endsWith(".ipynb"))
    .sort();
  for (const name of names) {
    const target = join(folder, name);
    if (existsSync(target)) console.log(`Kept your ${target}`);
    else {
      await writeAtomically(target, readFileSync(packageFile("notebooks", name)));
      console.log(`Wrote ${target}`);
    }
  }
  console.log(`Begin with: npx survlab lab ${join(folder, names[0])}`);
  return 0;
}
