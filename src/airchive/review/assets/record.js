// A compound through time: the record and its panels, on one time axis.

const record = {
  data: null,
  period: null, // the shown part of the time axis, or null for all of it
  range: null, // the same in numbers, as drawn
  heights: new Map(), // a panel's zoomed range of values, by its key
  panels: new Map(), // the keys of the panels that the user chose, by instrument
  overlays: new Set(),
  isSelecting: false,
};

const colourNames = ["air", "standard", "flask", "target", "blank"];
function colourOf(name) {
  const key = name === `air ${record.data.site}` ? "air" : name || "standard";
  if (!colourNames.includes(key)) colourNames.push(key);
  const place = colourNames.indexOf(key);
  return PALETTE[place < PALETTE.length ? place : 1 + (place % (PALETTE.length - 1))];
}

function padded([from, to]) {
  const margin = (to - from) / 60 || 3.6e6;
  return [from - margin, to + margin];
}

async function loadRecord() {
  const period = record.period ? { low: record.period[0], high: record.period[1] } : {};
  const query = { ...here(), ...period, panels: record.panels.get(state.instrument) ?? null, overlays: [...record.overlays] };
  [record.data] = await Promise.all([ask("record", query), plotlyLoaded()]);
  drawChoices();
  await drawRecord();
}

function drawChoices() {
  const { choices, overlays, panels, flags_in_use } = record.data;
  const names = (entries) => entries.map(({ name }) => [name, name]);
  fillSelect(byId("choose-instrument"), names(state.overview.instruments), state.instrument);
  fillSelect(byId("choose-compound"), names(instrumentNamed(state.instrument).compounds), state.compound);
  const hidden = Object.entries(choices).filter(([key]) => !panels.some((panel) => panel.key === key));
  fillSelect(byId("add-panel"), [["", "Add a panel…"], ...hidden], "");
  const kinds = flagsIn(flags_in_use).map(([, name]) => [name, words(name)]);
  fillSelect(byId("flag-kind"), [["flagged", "Any flag"], ...kinds], byId("flag-kind").value);
  byId("overlays").replaceChildren();
  for (const [name, text] of Object.entries(overlays)) {
    const label = add(byId("overlays"), "label", "nowrap");
    const box = Object.assign(add(label, "input"), { type: "checkbox", checked: record.overlays.has(name) });
    label.append(` with ${text}`);
    box.onchange = () => {
      record.overlays[box.checked ? "add" : "delete"](name);
      inTurn(loadRecord);
    };
  }
}

function choosePanels(change) {
  record.panels.set(state.instrument, change(record.data.panels.slice(1).map(({ key }) => key)));
  return loadRecord();
}

async function drawRecord() {
  const { panels } = record.data;
  const times = panels[0].curves.flatMap(({ x }) => [Math.min(...x), Math.max(...x)]);
  times.push(...instrumentNamed(state.instrument).period);
  record.range = record.period ?? padded([Math.min(...times), Math.max(...times)]);
  const holder = byId("panels");
  const frames = () => [...holder.querySelectorAll(".frame > div")];
  for (const spare of frames().slice(panels.length)) {
    Plotly.purge(spare);
    spare.closest(".panel").remove();
  }
  while (frames().length < panels.length) {
    const panel = add(holder, "div", frames().length ? "panel" : "panel record");
    add(panel, "div", "caption");
    add(add(panel, "div", "frame"), "div");
  }
  panels.forEach((panel, i) => drawCaption(holder.querySelectorAll(".caption")[i], panel));
  await Promise.all(frames().map((element, i) => drawPanel(element, panels[i], i === 0, i === panels.length - 1)));
  drawCursor();
}

function drawCaption(caption, panel) {
  for (const curve of panel.curves) curve.colour ??= colourOf(curve.name);
  caption.replaceChildren();
  add(caption, "b", "", panel.title);
  const entries = panel.curves.filter(({ name }) => name).map((c) => [c.style === "crosses" ? "×" : c.is_laid_over ? "◇" : "●", c.colour, c.name]);
  if (!panel.key && panel.is_thinned) entries.push(["", "", "(highs and lows; zoom in for every point)"]);
  fillLegend(add(caption, "span", "legend"), entries);
  if (!panel.key) return;
  addButton(caption, "link", "✕", () => choosePanels((keys) => keys.filter((key) => key !== panel.key))).setAttribute("aria-label", `Hide ${panel.title}`);
}

function drawPanel(element, panel, isRecord, isLast) {
  const chart = { dated: true, marks: [] };
  const curves = panel.curves.map(curveOf);
  const traces = curves.map((curve) => {
    const drawn = trace(chart, curve);
    if (!isRecord) drawn.marker.size = Math.min(drawn.marker.size, 5);
    if (curve.is_laid_over) drawn.marker.symbol = "diamond-open";
    return drawn;
  });
  const frame = frameLayout(element, chart, curves);
  Object.assign(frame.margin, { t: 3, b: isRecord || isLast ? 24 : 4 });
  Object.assign(frame.xaxis, { range: record.range.map(stamp), showticklabels: isRecord || isLast, tickformatstops: TIME_TICKS, tickangle: 0, nticks: 7 });
  Object.assign(frame.yaxis, { range: record.heights.get(panel.key) ?? frame.yaxis.range, nticks: isRecord ? 7 : 5 });
  frame.dragmode = record.isSelecting ? "select" : "zoom";
  frame.shapes = [...record.data.marks.map(([time]) => band(time, time, "#9ca3af", "dot")), ...(isRecord ? waitingBands() : [])];
  element.panel = panel;
  return plot(element, traces, frame, {
    click: ({ points: [point], event }) => clickPoint(element.panel.curves[point.curveNumber], point.pointNumber, event.shiftKey),
    doubleclick: () => inTurn(() => showPeriod(null)),
    selected: (selected) => selected?.range && inTurn(() => selectStretch(selected.range.x.map(milliseconds))),
    relayout: (change) => {
      const [period, height] = [zoomedTo(change, "xaxis"), zoomedTo(change, "yaxis")];
      if (height) record.heights.set(element.panel.key, height);
      inTurn(period ? () => showPeriod(period.map(milliseconds)) : drawCursor);
    },
  });
}

const TIME_TICKS = [
  { dtickrange: [null, 8.6e7], value: "%d %b %H:%M" },
  { dtickrange: [8.6e7, null], value: "%Y-%m-%d" },
];

function band(first, last, colour, dash = "solid") {
  const edges = { x0: stamp(first), x1: stamp(last), yref: "paper", y0: 0, y1: 1, layer: "below" };
  return { ...edges, type: first === last ? "line" : "rect", fillcolor: `${colour}26`, line: { color: colour, width: 1, dash } };
}

// The decisions that the results do not show yet.
function waitingBands() {
  const own = state.decisions.filter((row) => row.state === "waiting" && concerns(row));
  return own.map((row) => band(row.first, row.last, COLOURS[row.action]));
}

function clickPoint(curve, index, isToLayOver) {
  const time = curve.time[index];
  if (curve.instrument !== state.instrument) return inTurn(() => openCompound(curve.instrument, curve.compound, time));
  return inTurn(() => (isToLayOver ? togglePin({ time, sample: curve.text[index] }) : openValue({ time })));
}

// The open value and the selected stretch lie over the plots, so that moving them draws nothing anew.
function drawCursor() {
  const [cursor, stretch, element] = [byId("cursor"), byId("stretch"), byId("panels").querySelector(".frame > div")];
  if (!record.range || !element?.layout) return;
  const [from, to] = record.range;
  const pixel = (time) => pixelOf(Math.min(Math.max(time, from), to), record.range, element.clientWidth);
  const { time, value, type } = state.value ?? {};
  cursor.hidden = !(time >= from && time <= to);
  const [low, high] = element.layout.yaxis.range;
  const isDrawn = value !== null && value >= low && value <= high && ["air", "flask"].includes(type);
  const top = element.getBoundingClientRect().top - byId("panels").getBoundingClientRect().top - 20;
  const { t, b } = element.layout.margin;
  cursor.style.left = `${pixel(time)}px`;
  cursor.style.setProperty("--at", isDrawn ? `${top + t + ((element.clientHeight - t - b) * (high - value)) / (high - low)}px` : "-999px");
  stretch.hidden = !state.stretch || state.stretch[1] < from || state.stretch[0] > to;
  if (state.stretch) Object.assign(stretch.style, { left: `${pixel(state.stretch[0]) - 2}px`, width: `${pixel(state.stretch[1]) - pixel(state.stretch[0]) + 4}px` });
}

function showPeriod(period) {
  record.period = period;
  if (!period) record.heights.clear();
  return loadRecord();
}

function zoomInTime(factor) {
  const [from, to] = record.range;
  const [middle, half] = [state.value?.time ?? (from + to) / 2, Math.max((factor * (to - from)) / 2, 1000)];
  const [first, last] = instrumentNamed(state.instrument).period;
  return showPeriod(factor > 1 && 2 * half > last - first ? null : [middle - half, middle + half]);
}

function keepInView(time) {
  const [from, to] = record.range;
  return time < from || time > to ? showPeriod([time - (to - from) / 2, time + (to - from) / 2]) : drawCursor();
}

function setSelecting(isOn) {
  record.isSelecting = isOn;
  byId("select-stretch").setAttribute("aria-pressed", isOn);
  if (isOn) toast("Drag across any of the charts.");
  return drawRecord();
}

async function selectStretch(edges) {
  const { period } = await ask("coverage", { ...here(), low: Math.min(...edges), high: Math.max(...edges) });
  state.stretch = period.length ? period : null;
  if (!period.length) toast("No run lies there.");
  drawStretchNote();
  await setSelecting(false);
}
