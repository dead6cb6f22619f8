/* global document, vegaEmbed */
// Replaces each static chart by a live one. Where that fails, the static one stays.
for (const figure of document.querySelectorAll("figure.chart")) {
  const live = figure.appendChild(document.createElement("div"));
  live.className = "live";
  const actions = { export: true, source: false, compiled: false, editor: false };
  vegaEmbed(live, JSON.parse(figure.querySelector(":scope > script").textContent), {
    mode: "vega-lite",
    renderer: "svg",
    actions,
  }).then(
    () => figure.classList.add("drawn"),
    (error) => {
      live.remove();
      console.error(error);
    },
  );
}
