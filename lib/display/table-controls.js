/* global document */
// Adds sorting, pages and a search to the tables of table-html.ts. Names and values are only ever set as text.
// Each output carries this on one line, so statements end in semicolons and comments have lines of their own.
for (const root of document.querySelectorAll(".survlab-table")) {
  if (root.hasControls) continue;
  root.hasControls = true;
  const add = (parent, tag, textContent = "", style = "") => {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = textContent;
    element.style.cssText = style;
    return element;
  };
  const table = root.querySelector("table");
  const { tHead, tBodies } = table;
  const texts = (row) => Array.from(row.cells, (cell) => cell.textContent);
  const json = root.querySelector("script");
  const held = json && JSON.parse(json.textContent);
  const rows = held ? held.rows : Array.from(tBodies[0].rows, texts);
  const [names, types] = tHead.rows;
  // The static table may lack the columns on the right.
  for (let j = names.cells.length; held && j < held.columns.length; j++) {
    const align = held.types[j] === "number" ? "right" : "left";
    add(names, "th", held.columns[j]).style.textAlign = align;
    if (types) add(types, "th", held.types[j], types.cells[0].style.cssText).style.textAlign = align;
  }
  if (held) root.querySelector("p").textContent = held.size;
  const heads = Array.from(names.cells);
  const collator = new Intl.Collator("en", { numeric: true });
  const number = (text) => Number(text.replace("∞", "Infinity").replace(/^[<>]/, ""));
  const firstPage = tBodies[0].rows.length;
  let pageSize = firstPage;
  let page = 0;
  let sorted = -1;
  let direction = 0;

  const bar = add(root, "div", "", "display:flex;flex-wrap:wrap;gap:.5em;align-items:center;margin:.3em 0");
  bar.className = "survlab-controls";
  root.prepend(bar);
  if (rows.length <= 10) bar.remove();
  const look =
    "font:inherit;color:inherit;background:none;border:1px solid #8888;border-radius:3px;padding:.1em .5em";
  const search = add(bar, "input", "", look);
  search.type = "search";
  search.placeholder = search.ariaLabel = "Search";
  const [previous, next, all] = ["Previous", "Next", "All rows"].map((text) =>
    add(bar, "button", text, look),
  );
  if (rows.length <= firstPage) for (const button of [previous, next, all]) button.remove();
  const status = add(bar, "span");
  status.role = "status";

  const compare = (first, second) => {
    const a = first[sorted];
    const b = second[sorted];
    if (a === "NA" || b === "NA") return (a === "NA") - (b === "NA");
    const isNumber = heads[sorted].style.textAlign === "right";
    return direction * (isNumber ? number(a) - number(b) : collator.compare(a, b));
  };
  const show = (wanted) => {
    page = wanted;
    const query = search.value.trim().toLowerCase();
    const found = rows.filter((row) => row.some((text) => text.toLowerCase().includes(query)));
    if (direction) found.sort(compare);
    const start = page * pageSize;
    const end = Math.min(start + pageSize, found.length);
    tBodies[0].replaceChildren();
    for (const row of found.slice(start, end)) {
      const line = add(tBodies[0], "tr");
      row.forEach((text, j) => (add(line, "td", text).style.textAlign = heads[j].style.textAlign));
    }
    status.textContent = end ? `Rows ${start + 1} to ${end} of ${found.length}` : "No row matches";
    previous.disabled = page === 0;
    next.disabled = end === found.length;
    for (const button of [previous, next]) button.style.opacity = button.disabled ? 0.4 : 1;
  };
  search.oninput = () => show(0);
  previous.onclick = () => show(page - 1);
  next.onclick = () => show(page + 1);
  all.onclick = () => {
    pageSize = pageSize === firstPage ? rows.length : firstPage;
    all.textContent = pageSize === firstPage ? "All rows" : "Pages";
    show(0);
  };
  const labels = texts(names);
  heads.forEach((head, j) => {
    head.title = "Sort";
    head.tabIndex = 0;
    head.style.cursor = "pointer";
    head.onkeydown = (event) => event.key === " " && (event.preventDefault(), head.click());
    // Ascending, descending, and then the table's own order again.
    head.onclick = () => {
      direction = sorted !== j || direction === 0 ? 1 : direction > 0 ? -1 : 0;
      sorted = j;
      heads.forEach((other, k) => {
        const order = k === j ? direction + 1 : 1;
        other.ariaSort = ["descending", "none", "ascending"][order];
        other.textContent = labels[k] + [" ▼", "", " ▲"][order];
      });
      show(0);
    };
  });
  if (held || rows.length > 10) show(0);
  // A table that is a little too wide shrinks, so that its last column is not behind a scroll bar.
  const fit = table.parentElement.clientWidth / (table.offsetWidth + 20);
  if (fit > 0.7 && fit < 0.97) table.style.zoom = fit;
}
