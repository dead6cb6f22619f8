import { describe, expect, test } from "vitest";
import { readBlocks, runPage, withOutputs } from "./runner.js";

const code = (text) => `\`\`\`ts\n${text}\n\`\`\`\n\n`;
const output = (text) => `\`\`\`text\n${text}\n\`\`\`\n`;

describe("the runner", () => {
  test("writes new outputs, replaces stale ones and cuts long ones", async () => {
    const first = `${code("const n = await Promise.resolve(2);\nn")}<!-- output -->\n`;
    const second = `\n${code('console.log("a\\nb\\nc");\nn')}<!-- output: 2 lines -->\n\n`;
    const page = first + second + output("stale");
    expect(withOutputs(page, await runPage(page))).toBe(
      `${first}\n${output("2")}${second}${output("a\nb\n…")}`,
    );
  });

  test("gives each page its own variables and folder", async () => {
    await runPage(code("const kept = 1;") + code("%%writefile kept.txt\n1"));
    await expect(runPage(code("kept"))).rejects.toThrow("kept");
    const [{ text }] = await runPage(code('(await import("node:fs")).readdirSync(".")'));
    expect(text).toBe("[]");
  });

  test("draws the chart of a marker", async () => {
    const [{ charts }] = await runPage(
      `${code('kaplanMeier(await datasets.veteran(), "Surv(time, status) ~ 1")')}<!-- chart -->\n`,
    );
    expect(charts).toEqual([expect.stringMatching(/^<svg/)]);
  });

  test("accepts an error or a warning only where it is marked", async () => {
    const thrown = code('throw new Error("No rows")');
    const warned = code('console.warn("Few rows")');
    await expect(runPage(thrown)).rejects.toThrow("No rows");
    await expect(runPage(warned)).rejects.toThrow("Few rows");
    await expect(runPage(`<!-- fails -->\n\n${code("1")}`)).rejects.toThrow("it ran");
    const page = `<!-- fails -->\n\n${thrown}<!-- warns -->\n\n${warned}<!-- not run: Redis -->\n\n${thrown}`;
    expect((await runPage(page)).map(({ text }) => text)).toEqual(["No rows", "Few rows", ""]);
  });

  test("refuses a misspelt marker", () => {
    expect(() => readBlocks(`${code("1")}<!-- output 3 -->\n`)).toThrow("misspelt");
  });
});
