import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { datasets, readTable, readTables } from "../../lib/index.ts";
import { scratchFolder } from "../support/programs.ts";
import { data, expectClose, sharedFile } from "../support/reference.ts";
import { contentOf } from "../support/tables.ts";

const external = sharedFile("data/external");
const needExternal = (context) =>
  existsSync(external) || context.skip("needs the Coxmos files, which are not shipped, from ../shared");

test.each(
  Object.entries({
    lung: 228,
    veteran: 137,
    pbc: 418,
    pbcseq: 1945,
    colon: 1858,
    rotterdam: 2982,
    gbsg: 686,
    heart: 172,
  }),
)("%s has %i rows", async (name, rows) => {
  expect((await datasets[name]()).numRows()).toBe(rows);
});

/** Points downloads at a server on this machine, with an empty cache. */
async function serve(answer) {
  const requests = [];
  const server = createServer(
    (request, response) => (requests.push(request.url), answer(request.url, response)),
  );
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => server.close().closeAllConnections());
  const cache = scratchFolder();
  vi.stubEnv("SURVLAB_DATA_URL", `http://127.0.0.1:${server.address().port}`)
    .stubEnv("XDG_CACHE_HOME", cache)
    .stubEnv("SURVLAB_DATA", "");
  return { requests, cache };
}

afterEach(() => vi.unstubAllEnvs());

test("the four Coxmos files equal their CSV copies", async (context) => {
  needExternal(context);
  const blocks = await readTables(`${external}/X_multiomic.rda`);
  const [proteomic, ...outcomes] = await Promise.all(
    ["X_proteomic", "Y_proteomic", "Y_multiomic"].map((name) => readTable(`${external}/${name}.rda`)),
  );
  for (const [table, name] of [
    [proteomic, "proteomic"],
    [blocks.proteomic, "proteomic"],
    [blocks.mirna, "mirna"],
    ...outcomes.map((table) => [table, "outcome"]),
  ]) {
    // The copies hold 15 digits.
    expectClose(contentOf(table), contentOf(await data(`tcga-${name}`)), { relative: 1e-14 });
  }
});

test("datasets.coxmos prefers SURVLAB_DATA, then the cache, and downloads what is absent or damaged", async (context) => {
  needExternal(context);
  const { requests, cache } = await serve((url, response) => response.end(readFileSync(external + url)));
  vi.stubEnv("SURVLAB_DATA", external);
  expect(Object.values(await datasets.coxmos()).map((table) => table.numRows())).toEqual([150, 150, 150]);
  expect(requests).toEqual([]);
  vi.stubEnv("SURVLAB_DATA", "");
  await datasets.coxmos();
  writeFileSync(`${cache}/survlab/Y_proteomic.rda`, "damaged");
  await datasets.coxmos();
  expect(requests).toEqual(["/X_proteomic.rda", "/X_multiomic.rda", "/Y_proteomic.rda", "/Y_proteomic.rda"]);
});

test.each([
  ["wrong SHA-256", (_, response) => response.end("something else")],
  ["the connection broke", (_, response) => response.destroy()],
])(
  "a download that ends in %s is not kept, and the error says which files go where",
  async (cause, answer) => {
    const { cache } = await serve(answer);
    await expect(datasets.coxmos()).rejects.toThrow(
      new RegExp(`${cause}.*Put X_proteomic.rda, .* into ${cache}/survlab`),
    );
    expect(readdirSync(cache)).toEqual([]);
  },
);

test("a download tries again while the server is busy, but not for a missing file", async () => {
  const statuses = [429, 503, 404, 500];
  await serve((_, response) => response.writeHead(statuses.shift(), { "retry-after": "0" }).end());
  await expect(datasets.coxmos()).rejects.toThrow("the server answered 404");
  expect(statuses).toEqual([500]);
});
