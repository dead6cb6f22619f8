export const KERNELSPEC = { name: "survlab", display_name: "survlab (TypeScript)", language: "typescript" };

export const LANGUAGE_INFO = {
  name: "typescript",
  mimetype: "text/typescript",
  file_extension: ".ts",
  pygments_lexer: "typescript",
  codemirror_mode: { name: "javascript", typescript: true },
};
