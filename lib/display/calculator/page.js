/* global document, risksOf */
// The script of a calculator's page. Names and values are only ever set as text.
const { fields, program, shown, timeLabel, isCurve } = JSON.parse(
  document.getElementById("model").textContent,
);

function add(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

const form = document.getElementById("inputs");
const controls = fields.map(({ name, label, range, levels, value }) => {
  const row = add(form, "label", {}, label);
  if (range) {
    add(row, "small", {}, ` ${range[0]} to ${range[1]}`);
    const [min, max] = range;
    return add(row, "input", { name, type: "number", step: "any", required: "", min, max, value });
  }
  const select = add(row, "select", { name });
  for (const level of levels) add(select, "option", {}, String(level));
  select.selectedIndex = levels.indexOf(value);
  return select;
});

function draw(risks) {
  const chart = document.querySelector("svg");
  chart.replaceChildren();
  const end = program.times.at(-1);
  const x = (time) => 56 + (420 * time) / end;
  const y = (risk) => 250 - 240 * risk;
  for (const percent of [0, 25, 50, 75, 100]) {
    const height = y(percent / 100);
    add(chart, "line", { x1: x(0), x2: x(end), y1: height, y2: height });
    add(chart, "text", { x: 50, y: height + 4, "text-anchor": "end" }, `${percent}%`);
  }
  for (const time of [0, ...shown]) add(chart, "text", { x: x(time), y: 268 }, String(time));
  add(chart, "text", { x: x(end / 2), y: 290 }, timeLabel);
  add(chart, "text", { transform: "translate(11 130) rotate(-90)" }, "Risk of the event");
  const points = program.times
    .map((time, k) => ({ time, cx: x(time), cy: y(risks[k]) }))
    .filter(({ cy }) => !Number.isNaN(cy));
  if (isCurve) add(chart, "polyline", { points: points.map(({ cx, cy }) => `${cx},${cy}`).join(" ") });
  for (const { time, cx, cy } of points) if (shown.includes(time)) add(chart, "circle", { cx, cy, r: 4 });
}

function list(risks) {
  const body = document.querySelector("tbody");
  body.replaceChildren();
  const percent = (share) => (Number.isNaN(share) ? "–" : `${(100 * share).toFixed(1)}%`);
  for (const time of shown) {
    const risk = risks[program.times.indexOf(time)];
    const row = add(body, "tr", { "data-risk": risk });
    for (const text of [String(time), percent(risk), percent(1 - risk)]) add(row, "td", {}, text);
  }
}

function update() {
  const invalid = fields.find((_, k) => !controls[k].validity.valid);
  const patient = Object.fromEntries(
    fields.map(({ name, levels }, k) => [
      name,
      levels ? levels[controls[k].selectedIndex] : controls[k].valueAsNumber,
    ]),
  );
  const risks = invalid ? program.times.map(() => NaN) : risksOf(program, patient);
  let message = "";
  if (invalid) message = `Enter ${invalid.label} as a number from ${invalid.range.join(" to ")}.`;
  else if (risks.every(Number.isNaN)) message = "The model has no prediction for these values.";
  else if (risks.some(Number.isNaN)) message = "The follow-up of such patients ended before the last time.";
  document.getElementById("message").textContent = message;
  draw(risks);
  list(risks);
}

form.addEventListener("input", update);
update();
