import { rendererFactory } from "@jupyterlab/vega5-extension";

/** Draws a MIME bundle into the page as JupyterLab's output area would. */
globalThis.drawBundle = async (data) => {
  const mimeType = rendererFactory.mimeTypes.find((type) => type in data);
  const renderer = rendererFactory.createRenderer({ mimeType });
  globalThis.document.body.append(renderer.node);
  await renderer.renderModel({
    data,
    metadata: { [mimeType]: { embed_options: { renderer: "svg" } } },
    setData() {},
  });
};
