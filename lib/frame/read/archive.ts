// The tables of a zip file, whatever their formats.
import { posix } from "node:path";
import { SurvlabError } from "../../base/errors.ts";
import { faultOfFile } from "../../base/files.ts";
import { didYouMean, quote, quoteList } from "../../base/text.ts";
import type { ReadOptions } from "./options.ts";
import type { Contents } from "./read-table.ts";
import { allowedSize } from "./unpack.ts";
import { checkMembers, zipMembers, type ZipMember } from "./zip.ts";

const TABLE_EXTENSION =
  /\.(csv|tsv|tab|txt|dat|gct|maf|xls[xm]?|json|jsonl|ndjson|arrow|feather|parquet|rds|rda|rdata|z?sav|dta|xpt|sas7bdat)(\.(gz|bz2|xz))?$/i;
/** What macOS adds, hidden files, and the text that comes with a download. */
const NO_DATA = /(^|\/)(__MACOSX\/|\.[^./]|(readme|licen[cs]e)[^/]*$)/i;

const stemOf = ({ path }: ZipMember): string => posix.basename(path).replace(TABLE_EXTENSION, "");

/** The files to read, by the names that their tables get. Only those that `object` may mean are unpacked. */
function chosenFiles(members: readonly ZipMember[], object: string | undefined): [string, ZipMember][] {
  const files = members.filter(
    ({ path, size }) => size > 0 && TABLE_EXTENSION.test(path) && !NO_DATA.test(path),
  );
  const distinct = new Set(files.map(stemOf)).size === files.length;
  const named = files.map((file): [string, ZipMember] => [distinct ? stemOf(file) : file.path, file]);
  if (files.length === 0) {
    const paths = members.map(({ path }) => path);
    throw new SurvlabError(
      `it is a zip archive with no file of a table's format. It holds ${quoteList(paths, 10)}`,
    );
  }
  if (object === undefined) return named;
  const byPath = members.filter(({ path }) => path === object || posix.basename(path) === object);
  if (byPath.length === 1) return [[object, byPath[0]]];
  const byName = named.filter(([name]) => object === name || object.startsWith(`${name}$`));
  if (byName.length > 0) return byName;
  if (files.length === 1) return named;
  const names = named.map(([name]) => name);
  throw new SurvlabError(
    `it has no table ${quote(object)}.${didYouMean(object, names)} It holds ${quoteList(names, 10)}`,
  );
}

/** A table has its file's name with no extension, and one among several in a file is named as in "study$Visits". */
export async function readArchive(
  bytes: Buffer,
  options: ReadOptions,
  readFile: (bytes: Buffer, path: string, options: ReadOptions) => Promise<Contents>,
): Promise<Contents> {
  const files = chosenFiles(zipMembers(bytes), options.object);
  checkMembers(
    files.map(([, file]) => file),
    bytes,
    options,
  );
  const contents: Contents = new Map();
  for (const [name, file] of files) {
    const fail = (error: unknown): never => {
      throw new SurvlabError(`in ${quote(file.path)}, ${faultOfFile(error)}`, { cause: error });
    };
    // A packed file in the archive is judged by its room there, or the two ratios would multiply.
    const maxUnpackedBytes =
      options.maxUnpackedBytes ??
      (file.size > 2 * file.packedSize ? allowedSize(file.packedSize) : undefined);
    try {
      const inner = await readFile(file.content(), file.path, { ...options, maxUnpackedBytes });
      if (files.length === 1 && options.sheet !== undefined) return inner;
      for (const [part, make] of inner) {
        if (!make) continue;
        const isWhole = inner.size === 1 && (options.object ?? name) === name;
        contents.set(isWhole || part === "" ? name : `${name}$${part}`, () => {
          try {
            return make();
          } catch (error) {
            return fail(error);
          }
        });
      }
    } catch (error) {
      options.signal?.throwIfAborted();
      // The file is still listed, so that the user can choose another.
      contents.set(name, () => fail(error));
    }
  }
  return contents;
}
