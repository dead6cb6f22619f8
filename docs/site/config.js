// VitePress's settings.
import katex from "@vscode/markdown-it-katex";
import { anchorOf } from "../../test/manual/links.js";

/** Only the tutorials have maths. Elsewhere a dollar sign belongs to R or to the shell. */
function mathsInTutorials(parser) {
  parser.use(katex.default ?? katex, { throwOnError: false });
  const rules = ["math_inline", "math_inline_block", "math_block"];
  parser.core.ruler.before("block", "choose_maths", ({ env }) => {
    if (env.relativePath?.startsWith("notebooks/")) parser.enable(rules, true);
    else parser.disable(rules, true);
  });
}

/** Vue would read `{{` in code as the start of an expression. */
function literalCode(parser) {
  const render = parser.renderer.rules.code_inline;
  parser.renderer.rules.code_inline = (...args) => render(...args).replace("<code", "<code v-pre");
}

export function siteConfig({ guides, reference, tutorials }) {
  return {
    title: "survlab",
    description: "A TypeScript Jupyter kernel and library for survival analysis",
    lang: "en-GB",
    head: [["link", { rel: "icon", href: "data:," }]],
    // The charts are drawn for a white page.
    appearance: false,
    // The menus are then stored once, and not in every page.
    metaChunk: true,
    markdown: {
      anchor: { slugify: anchorOf },
      attrs: { disable: true },
      config: (parser) => parser.use(mathsInTutorials).use(literalCode),
    },
    vite: { build: { chunkSizeWarningLimit: 5000 } },
    themeConfig: {
      search: { provider: "local", options: { detailedView: true } },
      outline: [2, 3],
      nav: [
        { text: "Guides", link: "/docs/getting-started.md", activeMatch: "^/docs/(?!reference)" },
        { text: "Tutorials", link: tutorials[0].link, activeMatch: "^/notebooks/" },
        { text: "Gallery", link: "/gallery.md" },
        { text: "Reference", link: "/docs/reference.md", activeMatch: "^(/docs)?/reference" },
      ],
      sidebar: {
        "/docs/reference": reference,
        "/reference/": reference,
        "/notebooks/": [{ text: "Tutorials", items: tutorials }],
        "/": guides,
      },
    },
  };
}
