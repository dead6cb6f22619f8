import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const here = fileURLToPath(new URL(".", import.meta.url));
const packages = `${here}node_modules/@jupyterlab`;

const PAGE = `<!doctype html>
<meta charset="utf-8">
<link rel="stylesheet" href="{{ page_config.fullStaticUrl }}/app.css">
<script id="jupyter-config-data" type="application/json">{{ dict(page_config, baseUrl=base_url, wsUrl=ws_url) | tojson }}</script>
<body class="jp-ThemedContainer"><script src="{{ page_config.fullStaticUrl }}/app.js"></script></body>`;

/** An SVG is an icon's text in a script, and a picture in a style sheet. */
const svgInStyles = {
  name: "svg in styles",
  setup(bundler) {
    bundler.onResolve({ filter: /\.svg/ }, ({ kind, path }) =>
      kind === "url-token" ? { path, external: true } : undefined,
    );
    bundler.onResolve({ filter: /^~/ }, ({ path, kind, resolveDir }) =>
      bundler.resolve(path.slice(1), { kind, resolveDir }),
    );
  },
};

/** Builds JupyterLab in `folder`, and gives the arguments with which jupyterlab_server serves it. */
export async function buildLab(folder) {
  const fonts = Object.fromEntries([".eot", ".ttf", ".woff", ".woff2", ".png"].map((type) => [type, "file"]));
  await build({
    entryPoints: [`${here}app.js`],
    outdir: `${folder}/static`,
    bundle: true,
    loader: { ...fonts, ".svg": "text", ".raw.css": "text" },
    define: { global: "globalThis", "process.env.NODE_ENV": '"production"' },
    banner: { js: 'var process = { env: {}, argv: [], cwd: () => "/" };' },
    plugins: [svgInStyles],
    logLevel: "error",
  });
  writeFileSync(`${folder}/static/index.html`, PAGE);
  for (const name of readdirSync(packages).filter((name) => existsSync(`${packages}/${name}/schema`))) {
    const schemas = `${folder}/schemas/@jupyterlab/${name}`;
    cpSync(`${packages}/${name}/schema`, schemas, { recursive: true });
    writeFileSync(`${schemas}/package.json.orig`, readFileSync(`${packages}/${name}/package.json`));
  }
  for (const name of ["theme-light-extension", "theme-dark-extension"]) {
    const outfile = `${folder}/themes/@jupyterlab/${name}/index.css`;
    await build({ entryPoints: [`${packages}/${name}/style/theme.css`], outfile, bundle: true });
  }
  const folders = {
    static_dir: "static",
    templates_dir: "static",
    schemas_dir: "schemas",
    themes_dir: "themes",
    app_settings_dir: "settings",
    user_settings_dir: "user-settings",
    workspaces_dir: "workspaces",
  };
  return Object.entries(folders).map(([option, name]) => `--LabServerApp.${option}=${folder}/${name}`);
}
