// Draws a page's figures and sorts its tables. Users' text is only ever set as textContent.
"use strict";

const page = JSON.parse(document.getElementById("page-data").textContent);

// On a log axis, write 0.2 and 0.5 rather than 2 and 5. Older plotly.py would refuse this in the template.
for (const axis of ["xaxis", "yaxis"]) page.template.layout[axis].minorloglabels = "complete";

function draw(element, figure) {
  const layout = { ...figure.layout, template: page.template, height: element.clientHeight, width: element.clientWidth };
  return Plotly.react(element, figure.data, layout, page.config);
}

function fitFigures() {
  for (const element of document.querySelectorAll(".js-plotly-plot")) {
    const [width, height] = [element.clientWidth, element.clientHeight];
    if (width && (width !== element.layout.width || height !== element.layout.height)) {
      Plotly.relayout(element, { width, height });
    }
  }
}

function cellValue(text) {
  return parseFloat(text.replace(/[~,<]/g, "").replace("Infinity", "1e999").replace("inf", "1e999"));
}

function sortedRows(table, column, sign) {
  const collator = new Intl.Collator("en", { numeric: true });
  const numeric = table.numeric[column];
  const keyed = table.rows.map((row) => [numeric ? cellValue(row[column]) : row[column], row]);
  const isEmpty = ([key]) => (numeric ? Number.isNaN(key) : key === "");
  const filled = keyed.filter((entry) => !isEmpty(entry));
  filled.sort(([a], [b]) => sign * (numeric ? (a > b) - (a < b) : collator.compare(a, b)));
  return filled.concat(keyed.filter(isEmpty)).map(([, row]) => row);
}

function activateTable(element) {
  const table = page.tables[element.dataset.table];
  const headings = [...element.querySelectorAll("th")];
  const [filter, more, count] = ["input", ".more", ".count"].map((part) => element.querySelector(part));
  let rows = table.rows;
  let showAll = false;

  function show() {
    const wanted = filter ? filter.value.trim().toLowerCase() : "";
    const matches = (row) => row.some((cell, k) => !table.numeric[k] && cell.toLowerCase().includes(wanted));
    const matching = wanted ? rows.filter(matches) : rows;
    const shown = showAll ? matching : matching.slice(0, table.shown);
    const body = document.createElement("tbody");
    for (const row of shown) {
      const line = body.appendChild(document.createElement("tr"));
      row.forEach((text, k) => {
        const cell = line.appendChild(document.createElement("td"));
        cell.textContent = text;
        if (table.numeric[k]) cell.className = text.startsWith("~") ? "number noise" : "number";
      });
    }
    element.querySelector("tbody").replaceWith(body);
    if (count) count.textContent = `${shown.length} of ${table.rows.length} rows`;
  }

  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => {
      const before = heading.getAttribute("aria-sort");
      const descending = before ? before === "ascending" : table.numeric[column];
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
      rows = sortedRows(table, column, descending ? -1 : 1);
      show();
    });
  });
  filter?.addEventListener("input", show);
  more?.addEventListener("click", () => {
    showAll = !showAll;
    more.textContent = showAll ? "Show fewer" : "Show all";
    show();
  });
}

function setPrinting(printing) {
  document.body.classList.toggle("printing", printing);
  fitFigures();
  // Paper cannot scroll, so a table that is too wide is made smaller.
  for (const table of document.querySelectorAll("table")) {
    table.style.zoom = "";
    const fit = table.parentElement.clientWidth / table.offsetWidth;
    if (printing && fit < 1) table.style.zoom = 0.97 * fit;
  }
}

document.querySelectorAll("[data-table]").forEach(activateTable);
document.querySelectorAll("[data-figure]").forEach((element) => draw(element, page.figures[element.dataset.figure]));
new ResizeObserver(() => requestAnimationFrame(fitFigures)).observe(document.querySelector("main"));
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
