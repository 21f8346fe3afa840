// The page around the charts: choosing what to show, tables, and lines for the flags table.
"use strict";

const SHORT_CELL = 24; // characters, which stay on one line
const byId = (id) => document.getElementById(id);

function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function drawTable(card, table) {
  const element = add(add(card, "div", "scroll"), "table");
  const kind = (i) => (table.numeric[i] ? "number" : "");
  const headings = add(add(element, "thead"), "tr");
  table.columns.forEach((heading, i) => (add(headings, "th", kind(i), heading).scope = "col"));
  const body = add(element, "tbody");
  for (const row of table.rows) {
    const line = add(body, "tr");
    row.forEach((cell, i) => add(line, "td", cell.length <= SHORT_CELL ? `${kind(i)} short` : kind(i), cell));
  }
}

// Gives each family of curves one colour in the whole report, and one that its neighbours in a chart lack.
function assignColours() {
  const owners = content.instruments.flatMap((instrument) => [...instrument.compounds, instrument]);
  const charts = owners.flatMap((owner) => owner.sections).flatMap((section) => section.elements);
  const groups = charts.map((chart) => (chart.curves ?? []).filter((curve) => !curve.colour));
  const neighbours = new Map();
  for (const curves of groups) {
    for (const { family } of curves) {
      if (!neighbours.has(family)) neighbours.set(family, new Set());
      for (const other of curves) neighbours.get(family).add(other.family);
    }
  }
  const colours = new Map();
  for (const [family, others] of neighbours) {
    const uses = PALETTE.map((colour) => [...others].filter((other) => colours.get(other) === colour).length);
    colours.set(family, PALETTE[uses.indexOf(Math.min(...uses))]);
  }
  for (const curve of groups.flat()) curve.colour = colours.get(curve.family);
}

// The first and last injection of a stretch of air, and each injection of the flasks filled in it.
function selectedPeriods(curves, from, to) {
  const points = curves.flatMap((c) => c.rows.map((i) => [c.x[i], c.injected?.[i] ?? c.x[i]]));
  const inside = points.filter(([x]) => x >= from && x <= to).sort((a, b) => a[1] - b[1]);
  const air = inside.filter(([x, injected]) => x === injected).map(([x]) => x);
  const flasks = new Set(inside.filter(([x, injected]) => x !== injected).map(([, injected]) => injected));
  return [...(air.length ? [[air[0], air.at(-1)]] : []), ...[...flasks].map((time) => [time, time])];
}

function csvCell(text) {
  const guarded = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return /[",;\t\n]/.test(guarded) ? `"${guarded.replace(/"/g, '""')}"` : guarded;
}

function offerFlagging(card, plot, curves, instrument, compound) {
  card.append(byId("flagging").content.cloneNode(true));
  let periods = [];
  const update = () => {
    byId("selection").hidden = !periods.length;
    const words = [byId("all-compounds").checked ? "" : compound.name, byId("reason").value.trim() || "flagged by eye"];
    byId("flag-line").value = periods.map((edges) => [...edges.map((ms) => `${stamp(ms).slice(0, 19)}Z`), ...words.map(csvCell)].join(",")).join("\n");
    byId("flag-hint").textContent = `Add this to the flags table of ${instrument.name}, under the header start,end,compound,reason.`;
  };
  plot.on("plotly_selected", (selected) => {
    if (!selected?.range) return;
    const [from, to] = selected.range.x.map(milliseconds).sort((a, b) => a - b);
    periods = selectedPeriods(curves.filter((_, i) => plot.data[i].visible === true), from, to);
    update();
  });
  byId("selecting").onchange = (event) => Plotly.relayout(plot, { dragmode: event.target.checked ? "select" : "zoom" });
  byId("all-compounds").onchange = byId("reason").oninput = update;
  byId("copy").onclick = () => {
    byId("flag-line").select();
    document.execCommand("copy");
  };
}

async function show() {
  const instrument = content.instruments[byId("instrument").selectedIndex];
  const compound = instrument.compounds[byId("compound").selectedIndex];
  const view = byId("view");
  delete view.dataset.shown;
  view.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  view.replaceChildren();
  byId("sections").replaceChildren();
  for (const tile of document.querySelectorAll(".tile")) {
    tile.ariaCurrent = tile.dataset.instrument === instrument.name && tile.dataset.compound === compound.name;
  }
  const charts = [];
  for (const section of [...compound.sections, ...instrument.sections]) {
    const heading = add(view, "h2", "", section.heading);
    add(byId("sections"), "button", "link", section.heading).onclick = () => heading.scrollIntoView();
    const grid = add(view, "div", "grid");
    for (const element of section.elements) {
      const card = add(grid, "div", `card ${element.size ?? "wide"}`);
      add(card, "h3", "", element.title);
      add(card, "p", "caption", element.caption);
      if (element.rows) drawTable(card, element);
      else charts.push([card, add(card, "div", "plot"), element]);
    }
  }
  for (const [card, plot, chart] of charts) {
    const curves = await drawChart(plot, chart);
    if (!plot.isConnected) return;
    if (chart.selectable) offerFlagging(card, plot, curves, instrument, compound);
  }
  view.dataset.shown = `${instrument.name} ${compound.name}`;
}

function fill(select, entries, wanted) {
  select.replaceChildren(...entries.map(({ name }) => new Option(name, name)));
  select.selectedIndex = Math.max(0, entries.findIndex(({ name }) => name === wanted));
}

// The address names the compound, so that it can be sent on, and the browser's Back button works.
function showAddress() {
  const wanted = new URLSearchParams(location.hash.slice(1));
  fill(byId("instrument"), content.instruments, wanted.get("instrument"));
  fill(byId("compound"), content.instruments[byId("instrument").selectedIndex].compounds, wanted.get("compound"));
  const drawn = show();
  if (wanted.has("instrument")) byId("view").scrollIntoView();
  else scrollTo(0, 0);
  return drawn;
}

function choose(instrument, compound) {
  history.pushState(null, "", `#${new URLSearchParams({ instrument, compound })}`);
  return showAddress();
}

function step(by) {
  const all = content.instruments.flatMap(({ name, compounds }) => compounds.map((compound) => [name, compound.name]));
  const here = all.findIndex(([instrument, compound]) => instrument === byId("instrument").value && compound === byId("compound").value);
  choose(...all.at((here + by) % all.length));
}

byId("instrument").onchange = byId("compound").onchange = () => choose(byId("instrument").value, byId("compound").value);
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("to-overview").onclick = () => scrollTo(0, 0);
byId("to-attention")?.addEventListener("click", () => byId("attention").firstElementChild.scrollIntoView());
for (const button of document.querySelectorAll("button[data-instrument]")) {
  button.onclick = () => choose(button.dataset.instrument, button.dataset.compound);
}
onpopstate = showAddress;
assignColours();
showAddress();
