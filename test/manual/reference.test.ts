// What the site's reference is written from.
import { expect, test } from "vitest";
import { methodNames, rulesOf } from "../../dist/lib/models/methods.js";
import { entries, methodOptions } from "../../docs/site/reference/api.js";
import { taskOf } from "../../docs/site/reference/tasks.js";

const namesOf = (members) => members.map(({ name }) => name);

test("every public name belongs to a task", () => {
  expect(namesOf(entries)).toEqual(expect.arrayContaining(["coxph", "Model", "ChartOptions", "display"]));
  expect(() => entries.forEach(taskOf)).not.toThrow();
});

test.each(methodNames)("the options listed for %s are those that it accepts", (method) => {
  const listed = ["method", ...namesOf(methodOptions.get(method))];
  expect(listed.sort()).toEqual(Object.keys(rulesOf("test", { method })).sort());
});

test("every option is described", () => {
  const options = [
    ...entries.flatMap((entry) => (entry.name.endsWith("Options") ? entry.members : (entry.options ?? []))),
    ...[...methodOptions.values()].flat(),
  ];
  const bare = options.filter(({ name, documentation }) => name !== "method" && documentation === "");
  expect(bare.map(({ owner, name }) => `${owner}.${name}`)).toEqual([]);
});

test("internal members are left out", () => {
  const members = namesOf(entries.find(({ name }) => name === "Model").members);
  expect(members).toContain("predict");
  expect(members).not.toContain("forecast");
});
