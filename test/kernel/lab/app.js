// JupyterLab, with the extensions that a notebook needs.
import { JupyterLab } from "@jupyterlab/application";
import application from "@jupyterlab/application-extension";
import apputils from "@jupyterlab/apputils-extension";
import codemirror from "@jupyterlab/codemirror-extension";
import docmanager from "@jupyterlab/docmanager-extension";
import filebrowser from "@jupyterlab/filebrowser-extension";
import mainmenu from "@jupyterlab/mainmenu-extension";
import notebook from "@jupyterlab/notebook-extension";
import rendermime from "@jupyterlab/rendermime-extension";
import dark from "@jupyterlab/theme-dark-extension";
import light from "@jupyterlab/theme-light-extension";
import translation from "@jupyterlab/translation-extension";
import vega from "@jupyterlab/vega5-extension";
import "@jupyterlab/application-extension/style/index.js";
import "@jupyterlab/apputils-extension/style/index.js";
import "@jupyterlab/notebook-extension/style/index.js";
import "@jupyterlab/vega5-extension/style/index.js";

const lab = new JupyterLab({ mimeExtensions: [vega] });
const plugins = [
  application,
  apputils,
  codemirror,
  docmanager,
  filebrowser,
  mainmenu,
  notebook,
  rendermime,
  dark,
  light,
  translation,
];
// The announcements would fetch news from the web.
lab.registerPlugins(plugins.flat().filter(({ id }) => !id.endsWith(":announcements")));
globalThis.addEventListener("load", async () => {
  await lab.start();
  await lab.restored;
  globalThis.lab = lab;
});
