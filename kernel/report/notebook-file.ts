import { extname } from "node:path";
import { SurvlabError } from "../../lib/base/errors.ts";
import { namingFile, readBytes } from "../../lib/base/files.ts";
import { decodeWhole } from "../../lib/frame/read/decode.ts";
import { parseNotebook, type Notebook } from "./notebook.ts";
import { parsePercentFormat } from "./percent-format.ts";

/** Reads an .ipynb file, or a script with or without `// %%` cells. */
export async function readNotebook(path: string): Promise<Notebook> {
  const bytes = await readBytes(path);
  return namingFile(path, async () => {
    const extension = extname(path).toLowerCase();
    if (!/^\.(ipynb|m?[tj]s)$/.test(extension))
      throw new SurvlabError("a notebook's name must end in .ipynb or .ts");
    return (extension === ".ipynb" ? parseNotebook : parsePercentFormat)(await decodeWhole(bytes));
  });
}
