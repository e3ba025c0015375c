// The map, and the hydrographs of the object that is picked. An object is its kind and its row in that kind's table.
"use strict";

(() => {
  const network = page.network;
  const map = document.getElementById("map");
  const runs = Object.keys(network.lines);
  const rowsOf = (kind) => page.tables[network.objects[kind]].rows;
  let colouring = "level";
  let picked = null;
  document.getElementById("series-note").textContent = network.note;

  const decoded = new Map();
  function decode(text, Type) {
    if (!decoded.has(text)) decoded.set(text, Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
    return new Type(decoded.get(text));
  }

  function line(pack, run, column) {
    const series = pack.runs[run];
    const [low, high] = [series.low, series.high].map((text) => decode(text, Float32Array)[column]);
    if (Number.isNaN(low)) return null;
    const levels = decode(series.levels, Uint16Array);
    const offsets = pack.offsetBytes && decode(series.offsets, { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[pack.offsetBytes]);
    const count = levels.length / pack.ranks.length;
    const x = [];
    const y = [];
    for (let k = 0, at = column * count; k < count; k++, at++) {
      const period = offsets ? (k >> 1) * pack.stretch + offsets[at] : k;
      x.push(network.first + period * network.step);
      y.push(low + ((high - low) * levels[at]) / 65535);
    }
    const mode = count > 1 ? "lines" : "markers";
    return { x, y, mode, name: run, legendgroup: run, line: network.lines[run], hovertemplate: "%{y:.4~r}" };
  }

  // The engine's peak flow has no sign, so it takes that of the line's own extreme.
  function peakDot(kind, rank, trace) {
    const [time, size] = [network[kind].peakTimes, network[kind].peaks].map((part) => decode(part[trace.name], Float32Array)[rank]);
    const reversed = kind === "link" && -Math.min(...trace.y) > Math.max(...trace.y);
    return {
      x: [time], y: [reversed ? -size : size], mode: "markers", marker: { color: trace.line.color, size: 7 },
      name: `${trace.name}, peak`, legendgroup: trace.name, showlegend: false, hovertemplate: "%{y:.4~r}", cliponaxis: false,
    };
  }

  function hydrograph(kind, rank, pack, isMain) {
    const lines = runs.map((run) => line(pack, run, pack.ranks.indexOf(rank))).filter(Boolean);
    const data = isMain ? lines.concat(lines.map((trace) => peakDot(kind, rank, trace))) : lines;
    if (isMain && kind === "node") {
      const rim = decode(network.node.rims, Float32Array)[rank];
      const highest = Math.max(...data.map((trace) => Math.max(...trace.y)));
      if (highest > 0.6 * rim) {
        const x = [lines[0].x[0], lines[0].x.at(-1)];
        data.unshift({ x, y: [rim, rim], mode: "lines", name: "rim", legendrank: 2000, line: { color: "#1c2630", width: 1 }, hoverinfo: "skip" });
      }
    }
    const yaxis = { title: { text: pack.title }, rangemode: "tozero" };
    return { data, layout: { xaxis: structuredClone(network.axis), yaxis, showlegend: true, hovermode: "x", margin: { t: 28, r: 10 } } };
  }

  function highlight() {
    const marker = { symbol: "circle-open", size: 29, color: "#f2c200", line: { width: 4 } };
    const ring = { x: [], y: [], mode: "markers", marker, hoverinfo: "skip", showlegend: false };
    for (const trace of network.maps[colouring].data) {
      if (!picked || trace.meta !== picked.kind) continue;
      const spots = trace.customdata.flatMap((rank, k) => (rank === picked.rank ? [k] : []));
      if (spots.length) [ring.x, ring.y] = [trace.x, trace.y].map((axis) => [axis[spots[spots.length >> 1]]]);
    }
    return ring;
  }

  function drawMap() {
    if (!network.maps) return Promise.resolve();
    const figure = network.maps[colouring]; // its last layer is the labels, which stay on top
    return draw(map, { data: [...figure.data.slice(0, -1), highlight(), figure.data.at(-1)], layout: { ...structuredClone(figure.layout), uirevision: "kept" } });
  }

  function pick(kind, rank) {
    picked = { kind, rank };
    const table = page.tables[network.objects[kind]];
    const row = table.rows[rank];
    const packs = network[kind].packs.filter((pack) => pack.ranks.includes(rank));
    document.getElementById("selected").textContent = `${table.headings[0]} ${row[0]}`;
    const floods = [...row.keys()].filter((k) => table.headings[k].startsWith("Flooded"));
    const quoted = [1, 2, table.headings.findIndex((heading) => heading.startsWith("Change"))];
    if (floods.some((k) => cellValue(row[k]) > 0)) quoted.push(...floods);
    const facts = quoted.filter((k) => row[k]).map((k) => {
      const [, label, unit] = table.headings[k].match(/(.*) \((.*)\)/);
      const noise = row[k].startsWith("~") ? ", which is within the noise" : "";
      return `${label}: ${row[k].replace("~ ", "")}${unit === "%" ? "" : " "}${unit}${noise}.`;
    });
    if (!packs.length) facts.push("Its hydrographs are not in this file.");
    document.getElementById("selected-facts").textContent = facts.join(" ");
    keepNumbersWhole(document.getElementById("selected-facts"));
    const charts = [0, 1].map((k) => document.getElementById(`hydrograph-${k}`));
    charts.forEach((chart, k) => (chart.hidden = !packs[k]));
    packs.forEach((pack, k) => draw(charts[k], hydrograph(kind, rank, pack, k === 0)));
    return drawMap();
  }

  function pickByName(kinds, name) {
    for (const fold of [(text) => text, (text) => text.toLowerCase()]) {
      for (const kind of kinds) {
        const rank = rowsOf(kind).findIndex((row) => fold(row[0]) === fold(name));
        if (rank >= 0) return pick(kind, rank);
      }
    }
    return null;
  }

  (rowsOf("node").length ? pick("node", 0) : drawMap()).then(() => {
    map.on?.("plotly_click", ({ points: [point] }) => point?.data.meta && pick(point.data.meta, point.customdata));
  });
  for (const radio of document.getElementsByName("map")) {
    radio.addEventListener("change", () => {
      colouring = radio.value;
      drawMap();
    });
  }
  const find = document.getElementById("find");
  find.addEventListener("input", () => find.setCustomValidity(""));
  find.addEventListener("change", () => {
    if (find.value.trim() && !pickByName(["node", "link"], find.value.trim())) {
      find.setCustomValidity("No node or link has this name.");
      find.reportValidity();
    }
  });
  for (const [number, kind] of Object.entries(network.tables)) {
    const table = document.querySelector(`[data-table="${number}"]`);
    table?.classList.add("selects");
    table?.addEventListener("click", (event) => {
      const row = event.target.closest("tbody tr");
      if (row && !String(getSelection()) && pickByName([kind], row.cells[0].textContent)) {
        document.getElementById("selection").scrollIntoView({ block: "end" });
      }
    });
  }
})();
