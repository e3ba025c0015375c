// Draws a page's figures and sorts its tables. Users' text is only ever set as textContent.
"use strict";

const page = JSON.parse(document.getElementById("page-data").textContent);

// On a log axis, write 0.2 and 0.5 rather than 2 and 5. Older plotly.py would refuse this in the template.
for (const axis of ["xaxis", "yaxis"]) page.template.layout[axis].minorloglabels = "complete";

const MOST_PRINTED_ROWS = 1000;
const LEGEND_BELOW = { orientation: "h", x: 0, xanchor: "left", y: 0, yref: "container", yanchor: "bottom", maxheight: 2000 };
const isPrinting = () => document.body.classList.contains("printing");

// The part of a layout that depends on the room. On a phone, the legend goes below the figure.
function fitted(element) {
  const legend = structuredClone(element.ownLegend ?? {});
  if (matchMedia("(max-width: 640px)").matches && !isPrinting()) {
    Object.assign(legend, LEGEND_BELOW, { title: { ...legend.title, side: "top" } });
  }
  return { legend, width: element.clientWidth, height: element.clientHeight };
}

// Hide each label that would overprint an earlier one.
function thinLabels(labels) {
  const kept = [];
  for (const [label, a] of labels.map((label) => [label, label.getBoundingClientRect()])) {
    const overprints = kept.some((b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom);
    label.style.visibility = overprints ? "hidden" : "";
    if (!overprints) kept.push(a);
  }
}

function tidy(element) {
  element.style.setProperty("--legend", `${element.querySelector(".legend .bg")?.getAttribute("height") ?? 0}px`);
  thinLabels([...element.querySelectorAll(".textpoint text")]);
  const nodes = [...element.querySelectorAll(".x2tick text")]; // of a profile, whose two ends come first
  thinLabels([...nodes.splice(0, 1), ...nodes.splice(-1), ...nodes]);
}

function draw(element, figure) {
  const isNew = !element.on;
  element.ownLegend = figure.layout.legend;
  element.classList.toggle("panels", figure.layout.grid?.columns > 1);
  const drawn = Plotly.react(element, figure.data, { ...figure.layout, template: page.template, ...fitted(element) }, page.config);
  if (isNew) element.on("plotly_afterplot", () => tidy(element));
  return drawn;
}

function fitFigures() {
  for (const element of document.querySelectorAll(".js-plotly-plot")) {
    const [width, height] = [element.clientWidth, element.clientHeight];
    if (width && (width !== element.layout.width || height !== element.layout.height)) {
      const wasBelow = element.layout.legend?.yref;
      Plotly.relayout(element, fitted(element));
      // Plotly places a legend that has moved by the old margins, so it is placed once more.
      if (wasBelow !== element.layout.legend?.yref) Plotly.relayout(element, { legend: fitted(element).legend });
    }
  }
}

// A line must not break inside a number or a date, or before the unit.
function keepNumbersWhole(element) {
  const number = /(\b\d[\d.,]*(?:e[-+]\d+|-\d\d-\d\d)?(?: (?:mm?|ft|in|kg|lb|M?L|M?gal|min|h|s|Pa)(?![a-z])[23²³]?(?:\/\w+)?)?)/;
  const parts = element.textContent.split(number);
  const whole = (textContent) => Object.assign(document.createElement("span"), { className: "whole", textContent });
  element.replaceChildren(...parts.map((part, k) => (k % 2 && /[ -]/.test(part) ? whole(part) : part)));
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

// Returns the function that fills the table, for the screen or for paper.
function activateTable(element) {
  const table = page.tables[element.dataset.table];
  const headings = [...element.querySelectorAll("th")];
  const [filter, more, count, leftOut] = ["input", ".more", ".count", ".left-out"].map((part) => element.querySelector(part));
  let rows = table.rows;
  let showAll = false;

  function show() {
    const wanted = filter ? filter.value.trim().toLowerCase() : "";
    const matches = (row) => row.some((cell, k) => !table.numeric[k] && cell.toLowerCase().includes(wanted));
    const matching = wanted ? rows.filter(matches) : rows;
    const shown = showAll ? matching : matching.slice(0, isPrinting() ? MOST_PRINTED_ROWS : table.shown);
    const body = document.createElement("tbody");
    for (const row of shown) {
      const line = body.appendChild(document.createElement("tr"));
      row.forEach((text, k) => {
        const cell = line.appendChild(document.createElement("td"));
        cell.textContent = text;
        if (table.numeric[k]) cell.className = text.startsWith("~") ? "number noise" : "number";
        else if (text.length > 20) cell.className = "long";
        if (cell.className === "long") keepNumbersWhole(cell);
      });
    }
    element.querySelector("tbody").replaceWith(body);
    if (count) count.textContent = `${shown.length} of ${table.rows.length} rows`;
    const which = wanted ? `, with the filter “${filter.value.trim()}”` : "";
    const note = `Only ${shown.length} of ${rows.length} rows are printed${which}. The HTML file of this report has the others.`;
    leftOut.textContent = isPrinting() && shown.length < rows.length ? note : "";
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
  return show;
}

const tableFillers = [...document.querySelectorAll("[data-table]")].map(activateTable);

function setPrinting(printing) {
  document.body.classList.toggle("printing", printing);
  tableFillers.forEach((fill) => fill());
  fitFigures();
  // Paper cannot scroll, so a table that is too wide is made smaller.
  for (const table of document.querySelectorAll("table")) {
    table.style.zoom = "";
    const fit = table.parentElement.clientWidth / table.offsetWidth;
    if (printing && fit < 1) table.style.zoom = 0.97 * fit;
  }
}

document.querySelectorAll("#answer p, section > p:not([class]), li, dd, td.long, strong, small").forEach(keepNumbersWhole);
document.querySelectorAll("[data-figure]").forEach((element) => draw(element, page.figures[element.dataset.figure]));
const sizes = new ResizeObserver(() => requestAnimationFrame(fitFigures));
document.querySelectorAll(".plot").forEach((element) => sizes.observe(element, { box: "border-box" }));
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
