// Draws one chart. A long curve is thinned to its highs and lows on screen, and zooming brings
// back every point, so a decade needs neither WebGL nor patience.
"use strict";

const PALETTE = ["#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5b21b6", "#8c6d31", "#111827"];
const TYPES = { f8: Float64Array, f4: Float32Array, i4: Int32Array, u1: Uint8Array };
const MOST_DRAWN = 3000;
const CHART_MARKERS = { crosses: { symbol: "x", size: 6 }, rings: { symbol: "circle-open", size: 11 } };
const CHART_LABEL = { size: 10, color: "#374151" };
const content = JSON.parse(document.getElementById("content").textContent);
const packed = JSON.parse(document.getElementById("arrays").textContent);

async function unpack(number) {
  const [type, text] = packed[number];
  const compressed = Uint8Array.from(atob(text), (c) => c.charCodeAt(0));
  const stream = new Blob([compressed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = TYPES[type].BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let rank = 0; rank < width; rank++) {
    for (let i = 0; i < count; i++) bytes[i * width + rank] = planes[rank * count + i];
  }
  return new TYPES[type](bytes.buffer);
}

async function load(curve) {
  const data = {};
  for (const [name, number] of Object.entries(curve.arrays)) data[name] = await unpack(number);
  const rows = [];
  for (let i = 0; i < data.y.length; i++) {
    if (Number.isFinite(data.y[i]) && (!data.where || data.where[i])) rows.push(i);
  }
  return { ...curve, ...data, rows };
}

// Plotly reads some HTML in any text that it is given.
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const stamp = (ms) => new Date(ms).toISOString().slice(0, -1);
const milliseconds = (x) => (typeof x === "number" ? x : Date.parse(utc(x)));

function utc(text) {
  const [day, clock = "00"] = text.split(/[ T]/);
  const [hour, minute = "00", second = "00"] = clock.split(":");
  return `${day}T${hour}:${minute}:${second.slice(0, 6)}Z`;
}

function visibleRows(curve, range) {
  let rows = curve.rows;
  if (rows.length <= MOST_DRAWN) return rows;
  if (range) rows = rows.filter((i) => curve.x[i] >= range[0] && curve.x[i] <= range[1]);
  if (rows.length <= MOST_DRAWN) return rows;
  const step = Math.ceil((3 * rows.length) / MOST_DRAWN);
  const kept = new Set();
  for (let start = 0; start < rows.length; start += step) {
    let low = rows[start];
    let high = low;
    for (const i of rows.slice(start, start + step)) {
      if (curve.y[i] < curve.y[low]) low = i;
      if (curve.y[i] > curve.y[high]) high = i;
    }
    kept.add(rows[start]).add(low).add(high);
  }
  return [...kept].sort((a, b) => a - b);
}

function hoverText(curve, i) {
  const error = curve.error && Number.isFinite(curve.error[i]) ? ` ± ${+curve.error[i].toPrecision(2)}` : "";
  const flags = curve.flag ? content.flags.filter(([bit]) => curve.flag[i] & bit).map(([, name]) => name) : [];
  const injected = curve.injected && curve.injected[i] !== curve.x[i] && `injected ${stamp(curve.injected[i]).slice(0, 16).replace("T", " ")}`;
  const lines = [curve.digits && `${+curve.y[i].toPrecision(curve.digits)}${error}`, curve.name, curve.text?.[i], injected, ...flags];
  return lines.filter(Boolean).map(plain).join("<br>");
}

function trace(chart, curve, range) {
  const rows = visibleRows(curve, range);
  const drawn = ["line", "dashed", "area"].includes(curve.style);
  const pick = (values) => rows.map((i) => values[i]);
  return {
    name: plain(curve.name),
    showlegend: Boolean(curve.name),
    visible: curve.visible ?? true,
    x: chart.dated ? pick(curve.x).map(stamp) : pick(curve.x),
    y: pick(curve.y),
    mode: drawn ? "lines" : "markers",
    fill: curve.style === "area" ? "toself" : "none",
    fillcolor: `${curve.colour}33`,
    line: { color: curve.colour, width: curve.style === "area" ? 0 : 1.5, dash: curve.style === "dashed" ? "dash" : "solid" },
    marker: { color: curve.colour, size: rows.length > 150 ? 3.5 : 7, symbol: "circle", ...CHART_MARKERS[curve.style] },
    error_y: curve.error && rows.length <= 150 ? { array: pick(curve.error), thickness: 1, width: 0, color: curve.colour } : undefined,
    hovertext: rows.map((i) => hoverText(curve, i)),
    hovertemplate: `${chart.dated ? "%{x|%Y-%m-%d %H:%M:%S}" : "%{x}"}<br>%{hovertext}<extra></extra>`,
    hoveron: "points",
  };
}

// Flagged values may be wild, so they widen the first view only so far.
function firstRange(curves) {
  const limits = (some) => {
    let [low, high] = [Infinity, -Infinity];
    for (const c of some) for (const i of c.rows) [low, high] = [Math.min(low, c.y[i]), Math.max(high, c.y[i])];
    return [low, high];
  };
  const [low, high] = limits(curves.filter((curve) => curve.style !== "crosses"));
  const [lowest, highest] = limits(curves);
  const span = high - low;
  if (!(span > 0) || (lowest > low - span && highest < high + span)) return undefined;
  return [Math.max(lowest, low - span) - span / 20, Math.min(highest, high + span) + span / 20];
}

function layout(chart, curves) {
  const axis = (title) => ({ title: { text: plain(title), standoff: 6 }, automargin: true, gridcolor: "#eef0f3", zeroline: false, showline: true, linecolor: "#9ca3af", exponentformat: "power" });
  const place = (x) => (chart.dated ? stamp(x) : x);
  return {
    font: { family: "system-ui, sans-serif", size: 12 },
    margin: { l: 50, r: 16, t: chart.marks.length ? 20 : 10, b: 36 },
    xaxis: { ...axis(chart.x_title), type: chart.dated ? "date" : "linear" },
    yaxis: { ...axis(chart.y_title), range: firstRange(curves) },
    legend: { orientation: "h", x: 0, yref: "container", y: 1, yanchor: "top", itemsizing: "constant" },
    showlegend: curves.filter((curve) => curve.name).length > 1,
    hovermode: "closest",
    selectdirection: "h",
    shapes: chart.marks.map(([x]) => ({ type: "line", x0: place(x), x1: place(x), yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: "#9ca3af", width: 1, dash: "dot" } })),
  };
}

// Returns the labels of a chart that has been drawn. Those of its marks stand above it, and those
// of points on a side that is free. A label with no room is left to the hover text.
function chartLabels(element, chart, curves) {
  const { width, height } = element.querySelector(".nsewdrag").getBoundingClientRect();
  const [[left, right], [bottom, top]] = [element.layout.xaxis.range.map(milliseconds), element.layout.yaxis.range];
  const across = (x) => (width * (x - left)) / (right - left);
  const up = (y) => (height * (y - bottom)) / (top - bottom);
  const pen = Object.assign(document.createElement("canvas").getContext("2d"), { font: `${CHART_LABEL.size}px system-ui, sans-serif` });
  const label = (x, text) => ({ x: chart.dated ? stamp(x) : x, text: plain(text), showarrow: false, borderpad: 0, font: CHART_LABEL });

  const marks = chart.marks.filter(([x]) => x >= left && x <= right);
  const labels = marks.map(([x, text], i) => {
    const room = (marks[i + 1] ? across(marks[i + 1][0]) : width) - across(x);
    const fits = pen.measureText(text).width + 4 < room;
    return { ...label(x, fits ? text : "▾"), hovertext: plain(text), xanchor: fits ? "left" : "center", yref: "paper", y: 1, yanchor: "bottom" };
  });

  // Boxes are [left, right, bottom, top], in pixels.
  const shown = curves.filter((curve, i) => element.data[i].visible === true && curve.style === "labels");
  const points = shown.flatMap((c) => c.rows.map((i) => ({ x: c.x[i], y: c.y[i], error: c.error?.[i] || 0, text: c.text[i] })));
  const taken = points.map(({ x, y, error }) => [across(x) - 4, across(x) + 4, up(y - error) - 4, up(y + error) + 4]);
  const isFree = (a) => a[0] >= 0 && a[1] <= width && a[2] >= 0 && a[3] <= height && !taken.some((b) => a[0] < b[1] && b[0] < a[1] && a[2] < b[3] && b[2] < a[3]);
  for (const { x, y, error, text } of points) {
    const [half, above] = [pen.measureText(text).width / 2 + 1, up(y + error) - up(y) + 11];
    const sides = [[0, above], [half + 5, 0], [-half - 5, 0], [0, -above], [half + 5, 12], [-half - 5, 12], [half + 5, -12], [-half - 5, -12]];
    const box = ([dx, dy]) => [across(x) + dx - half, across(x) + dx + half, up(y) + dy - 6, up(y) + dy + 6];
    const side = sides.find((shift) => isFree(box(shift)));
    if (!side) continue;
    taken.push(box(side));
    labels.push({ ...label(x, text), y, xshift: side[0], yshift: side[1] });
  }
  return labels;
}

async function drawChart(element, chart) {
  const curves = await Promise.all(chart.curves.map(load));
  if (!element.isConnected) return curves;
  const options = { responsive: true, displaylogo: false, doubleClick: "autosize", modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]] };
  await Plotly.newPlot(element, curves.map((curve) => trace(chart, curve)), layout(chart, curves), options);
  if (curves.some((curve) => curve.rows.length > MOST_DRAWN)) {
    element.on("plotly_relayout", (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis"))) return;
      const { autorange, range } = element.layout.xaxis;
      const shown = autorange ? undefined : range.map(milliseconds);
      curves.forEach((curve, i) => (curve.visible = element.data[i].visible));
      Plotly.react(element, curves.map((curve) => trace(chart, curve, shown)), element.layout, options);
    });
  }
  if (element.isConnected && (chart.marks.length || curves.some((curve) => curve.style === "labels"))) {
    // Labels are placed anew after a zoom or a resize.
    let placed = "[]";
    const place = () => {
      const annotations = element.isConnected ? chartLabels(element, chart, curves) : [];
      if (!element.isConnected || placed === (placed = JSON.stringify(annotations))) return;
      return Plotly.relayout(element, { annotations });
    };
    element.on("plotly_relayout", (change) => "annotations" in change || place());
    element.on("plotly_restyle", place);
    await place();
  }
  return curves;
}
