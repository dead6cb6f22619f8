// Writes the reference: a page for each function, class and method of `fitModel`, and one for the types of each task.
import { methodNames } from "../../../dist/lib/models/methods.js";
import { contents, proseOf } from "../../../test/manual/links.js";
import { chartImage, paragraphs, writePage } from "../stage.js";
import { entries, methodOptions } from "./api.js";
import { commandPage, magicsPage } from "./kernel-pages.js";
import {
  declarationHtml,
  exampleBlocks,
  linkTo,
  memberList,
  optionList,
  pageOf,
  prose,
  typeNamed,
  typesPage,
} from "./markup.js";
import { taskOf, TASKS } from "./tasks.js";

const NAMES_NOTE =
  "<small>The examples use [a few shared names](/docs/reference.md#the-names-in-the-examples).</small>";

/** These name many functions, and teach none. */
const NO_GUIDE = /CONTRIBUTING|architecture|from-r|performance|reference|upgrading/;
const MOST_GUIDES = 3;

const guides = contents()
  .flatMap(({ pages }) => pages)
  .filter(({ file }) => !NO_GUIDE.test(file))
  .map((page) => ({ ...page, text: proseOf(page.file) }));

/** Links to the guides that use this name: first those whose topic it is, and then those that use it most. */
function guideLinks(...spellings) {
  const uses = ({ text }) => spellings.reduce((count, each) => count + text.split(each).length - 1, 0);
  const isTopic = ({ topic }) => spellings.some((each) => topic.includes(each));
  const links = guides
    .filter((guide) => uses(guide) > 0)
    .sort((a, b) => isTopic(b) - isTopic(a) || uses(b) - uses(a))
    .slice(0, MOST_GUIDES)
    .map(({ title, file }) => `[${title}](/${file})`);
  return links.length > 0 && `In the guides: ${links.join(", ")}.`;
}

const description = ({ documentation }) => documentation.split(/\n\s*\n/).map(prose);
const summaryOf = ({ documentation }) => prose(documentation.split(/(?<=[^.]{3}\.)\s+(?=[A-Z`])/)[0]);
const section = (title, ...parts) => (paragraphs(parts) ? [`## ${title}`, parts] : []);

const methodPage = (name) => `/reference/methods/${name.replaceAll(".", "-")}.md`;
const methodLinks = methodNames.map((name) => `[\`"${name}"\`](${methodPage(name)})`).join(", ");

const isSameOption = (a, b) => a.name === b.name && a.documentation === b.documentation;
const takers = (option) =>
  [...methodOptions.values()].filter((all) => all.some((own) => isSameOption(own, option)));
const isOfEveryMethod = (option) => takers(option).length === methodOptions.size;

function methodSections(members) {
  return members.map((member) => [
    `### ${member.name}`,
    declarationHtml(member.declaration),
    prose(member.documentation),
    exampleBlocks(member),
  ]);
}

function optionsSection({ options, takesMethod }) {
  if (!takesMethod) return section("Options", optionList(options));
  const common = options.filter(
    (option) => option.name !== "method" && (takers(option).length === 0 || isOfEveryMethod(option)),
  );
  return section(
    "Options",
    `\`method\` names the method, and each has a page with its own options: ${methodLinks}. The options below go with any of them.`,
    optionList(common),
  );
}

function resultSection({ resultNames, result }) {
  const classes = resultNames.map(typeNamed);
  if (!classes.every((type) => type?.kind === "class")) return section("Result", memberList(result));
  const lines = classes.map((type) => `${linkTo(type)}: ${summaryOf(type)}`).sort();
  if (lines.length < 2) return section("Result", lines);
  return section("Result", "Its class depends on the call.", lines.map((line) => `- ${line}`).join("\n"));
}

function functionPage(entry, drawn) {
  const charts = drawn.filter(({ name }) => name === entry.name);
  return paragraphs(
    `# ${entry.name}`,
    entry.signatures.map((signature) =>
      declarationHtml(signature.startsWith("(") ? entry.name + signature : signature),
    ),
    description(entry),
    guideLinks(`\`${entry.name}\``, `${entry.name}(`),
    section(
      "Example",
      exampleBlocks(entry),
      NAMES_NOTE,
      charts.map(({ svg }) => chartImage(svg, "A chart of the example")),
    ),
    optionsSection(entry),
    resultSection(entry),
    section("Members", methodSections(entry.members)),
  );
}

function classPage(entry) {
  const makers = entries.filter(({ resultNames }) => resultNames?.includes(entry.declaredName));
  const isOwn = ({ owner }) => owner === entry.declaredName;
  const members = entry.members.toSorted((a, b) => isOwn(b) - isOwn(a));
  const methods = members.filter(({ isMethod }) => isMethod);
  // An inherited method is described, with its example, on the page of a class that has one.
  const parentOf = (member) => (isOwn(member) ? undefined : typeNamed(member.owner));
  const inherited = methods
    .filter(parentOf)
    .map((member) => `[\`${member.name}\`](${pageOf(parentOf(member))}#${member.name.toLowerCase()})`);
  return paragraphs(
    `# ${entry.name}`,
    description(entry),
    makers.length > 0 && `It comes from ${makers.map(linkTo).join(", ")}.`,
    entry.examples.length > 0 && section("Example", exampleBlocks(entry), NAMES_NOTE),
    section("Properties", memberList(members.filter(({ isMethod }) => !isMethod))),
    section(
      "Methods",
      inherited.length > 0 && `It inherits ${inherited.join(", ")}.`,
      methodSections(methods.filter((member) => !parentOf(member))),
    ),
  );
}

function fitMethodPage(name) {
  const [fit, tune] = ["fitModel", "tuneModel"].map((own) =>
    linkTo(entries.find((entry) => entry.name === own)),
  );
  return paragraphs(
    `# The method "${name}"`,
    `These are the options of \`{ method: "${name}" }\` in ${fit} and ${tune}, whose pages have the options that all methods share.`,
    guideLinks(`"${name}"`, `\`${name}\``),
    section("Options", optionList(methodOptions.get(name).filter((option) => !isOfEveryMethod(option)))),
  );
}

function taskTypesPage(task, types) {
  return paragraphs(
    `# Types: ${task.toLowerCase()}`,
    types.map((type) => [
      `## ${type.name}`,
      description(type),
      type.definition && declarationHtml(type.definition, { isNamed: false }),
      optionList(type.members, type.name),
    ]),
  );
}

function addPage(text, link, markdown) {
  writePage(link, markdown);
  return { text, link };
}

/** Writes a task's pages, and gives its part of the index and of the menu. */
function writeTask(task, drawn) {
  const ofKind = (kind) => entries.filter((entry) => entry.kind === kind && taskOf(entry) === task);
  const [functions, classes] = [ofKind("function"), ofKind("class")];
  const items = functions.map((entry) => addPage(entry.name, pageOf(entry), functionPage(entry, drawn)));
  const results = classes.map((entry) => addPage(entry.name, pageOf(entry), classPage(entry)));
  if (results.length > 0) items.push({ text: "Classes", collapsed: true, items: results });
  items.push(addPage("Types", typesPage(task), taskTypesPage(task, ofKind("type"))));
  const summaries = functions.map((entry) => `- ${linkTo(entry)}: ${summaryOf(entry)}`);
  return {
    index: [
      `## ${task}`,
      summaries.join("\n"),
      classes.length > 0 && `Classes: ${classes.map(linkTo).join(", ")}.`,
      `[The types of this task](${typesPage(task)}) have a page of their own.`,
    ],
    menu: { text: task, collapsed: true, items },
  };
}

/** Writes the pages, and gives their index and their menu. `drawn` holds the charts of the examples. */
export function writeReference(drawn) {
  const tasks = Object.keys(TASKS).map((task) => writeTask(task, drawn));
  const methods = methodNames.map((name) => addPage(name, methodPage(name), fitMethodPage(name)));
  const kernel = [
    addPage("Magics", "/reference/magics.md", magicsPage()),
    addPage("The survlab command", "/reference/command.md", commandPage()),
  ];
  return {
    index: paragraphs(
      tasks.map(({ index }) => index),
      section("The methods of fitModel", `${methodLinks}.`),
      section("The kernel", kernel.map(({ text, link }) => `- [${text}](${link})`).join("\n")),
    ),
    menu: [
      { text: "Overview", link: "/docs/reference.md" },
      ...tasks.map(({ menu }) => menu),
      { text: "The methods of fitModel", collapsed: true, items: methods },
      { text: "The kernel", collapsed: true, items: kernel },
    ],
  };
}
