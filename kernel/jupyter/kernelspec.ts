export const KERNELSPEC = { name: "survlab", display_name: "survlab (TypeScript)", language: "typescript" };

export const LANGUAGE_INFO = {
  name: "typescript",
  mimetype: "text/typescript",
  file_extension: ".ts",
  pygments_lexer: "typescript",
  // JupyterLab reads only the name, and Notebook 6 finds its mode by that name too.
  codemirror_mode: "typescript",
};
