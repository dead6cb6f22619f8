import type { MimeBundle } from "../../lib/display/bundles.ts";
import type { Help } from "../compiler/checker.ts";
import type { Magic } from "../magics/magic.ts";

export function magicHelp({ name, usage, help }: Magic): MimeBundle {
  const call = `${name} ${usage}`.trim();
  return { "text/plain": `${call}\n\n${help}`, "text/markdown": `\`${call}\`\n\n${help}` };
}

export function helpBundle({ signature, documentation, tags }: Help): MimeBundle {
  const parts = (code: (text: string) => string): string =>
    [
      code(signature),
      documentation,
      ...tags.map(({ name, text }) => (name === "example" ? `Example:\n${code(text)}` : `@${name} ${text}`)),
    ]
      .filter(Boolean)
      .join("\n\n");
  return {
    "text/plain": parts((text) => text),
    "text/markdown": parts((text) => `\`\`\`ts\n${text}\n\`\`\``),
  };
}
