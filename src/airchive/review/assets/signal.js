// The open value's chromatogram, with its limits to drag, and its spectrum.

const signal = {
  value: null, // the value that the drawn trace belongs to
  own: null,
  others: [], // traces of standards and of pinned runs
  pinned: [],
  range: null,
  height: null,
  isWhole: false,
  limits: null, // moved by the user and not yet saved
  preview: null,
  isAsking: false,
};
const PIN_COLOURS = ["#009e73", "#e69f00", "#cc79a7", "#111827"];
const ION_COLOURS = ["#b42318", "#475569", "#be185d"];
const queryFor = ({ instrument, compound, time }) => ({ instrument, compound, time });

// This does not hold up the keys. An answer that comes after the user has moved on is dropped.
async function loadSignal(value) {
  const inspector = byId("inspector");
  Object.assign(signal, { value: null, limits: null, preview: null });
  drawPreview();
  inspector.classList.add("busy");
  let [own, said] = [null, value.is_ptr ? "" : "There is no chromatogram, since these results name no raw files. Areas from peak tables have none."];
  try {
    if (value.has_chromatogram) [own] = await Promise.all([ask("chromatogram", queryFor(value)), plotlyLoaded()]);
    if (own) said = own.warnings.join(" ");
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    said = error.message;
  }
  if (value !== state.value) return;
  Object.assign(byId("no-signal"), { textContent: said, hidden: !said, className: value.has_chromatogram ? "fault" : "hint" });
  byId("signal").hidden = !own;
  byId("signal-files").textContent = own?.files.map((file) => file.split("/").at(-1)).join(", ") ?? "";
  const hasSpectrum = value.is_ptr || Boolean(own?.mz);
  byId("spectrum-part").hidden = !hasSpectrum;
  Object.assign(signal, { value, own, others: [] });
  if (own) await showTrace(signal.isWhole);
  inspector.classList.remove("busy");
  inspector.dataset.drawn = `${value.compound} ${clock(value.time)}`;
  const waiting = decisionsOn(value).findLast((row) => row.action === "limits" && row.state === "waiting");
  if (own && waiting) await moveLimits(waiting.limits);
  await Promise.all([own && loadOthers(), hasSpectrum && loadSpectrum(value)]);
}

async function loadOthers() {
  const { value } = signal;
  const standards = byId("with-standards").checked ? value.standards : [];
  const others = [];
  for (const run of [...signal.pinned.filter(({ time }) => time !== value.time), ...standards]) {
    if (value !== state.value) return;
    const isStandard = standards.includes(run);
    const isAfter = isStandard && run.time > value.time;
    const label = `${run.sample} ${isStandard ? (isAfter ? "after" : "before") : clock(run.time).slice(0, 16)}`;
    const colour = isStandard ? colourOf(run.sample) : PIN_COLOURS[others.length % PIN_COLOURS.length];
    try {
      others.push({ ...(await ask("chromatogram", { ...queryFor(value), time: run.time })), label, colour, isAfter });
    } catch (error) {
      showFault(error);
    }
  }
  if (value !== signal.value) return;
  signal.others = others;
  await drawTrace();
}

function togglePin(run) {
  const rest = signal.pinned.filter(({ time }) => time !== run.time);
  toast(rest.length < signal.pinned.length ? "That run is no longer laid over." : `${clock(run.time)} is laid over the runs that you open. Esc clears it.`);
  signal.pinned = rest.length < signal.pinned.length ? rest : [...rest, run];
  if (signal.value && signal.own) return loadOthers();
}

function showTrace(isWhole) {
  const { x, view: [start, end] } = signal.own;
  const margin = 0.6 * (end - start);
  const range = isWhole ? [x[0], x.at(-1)] : [Math.max(start - margin, x[0]), Math.min(end + margin, x.at(-1))];
  Object.assign(signal, { isWhole, range: range[0] < range[1] ? range : [x[0], x.at(-1)], height: null });
  byId("whole-run").firstChild.textContent = isWhole ? "This peak " : "Whole run ";
  return drawTrace();
}

function levelAt({ x, y }, time) {
  const after = Math.max(1, time >= x.at(-1) ? x.length - 1 : x.findIndex((t) => t >= time));
  return y[after - 1] + ((y[after] - y[after - 1]) * (time - x[after - 1])) / (x[after] - x[after - 1]);
}

// The area between a trace and a baseline, as a closed outline.
function filled(points, baseline, colour) {
  const [start, end] = [baseline.x[0], baseline.x.at(-1)];
  const inside = [...points.x.keys()].filter((i) => points.x[i] > start && points.x[i] < end);
  const x = [start, ...inside.map((i) => points.x[i]), end, ...baseline.x.toReversed()];
  const y = [levelAt(points, start), ...inside.map((i) => points.y[i]), levelAt(points, end), ...baseline.y.toReversed()];
  return line({ x, y }, colour, { fill: "toself", fillcolor: `${colour}26`, line: { width: 0 } });
}

function drawTrace() {
  const { own, others, preview, range } = signal;
  const floor = (run) => run.baseline?.y[0] ?? levelAt(run, Math.max(run.view[0], run.x[0]));
  const shifted = (run) => {
    const shift = floor(own) - floor(run);
    return { x: run.x, y: run.y.map((y) => y + shift) };
  };
  const laid = [
    ...others.map((run) => [shifted(run), run.colour, run.label, run.isAfter]),
    ...own.ions.map((ion, i) => [ion, ION_COLOURS[i % ION_COLOURS.length], `m/z ${ion.mz}`]),
  ];
  const traces = laid.map(([points, color, , isDotted]) => line(points, color, { line: { color, width: 1.2, dash: isDotted ? "3px,3px" : "solid" } }));
  traces.push(line(own, PALETTE[0], { name: "signal", line: { color: PALETTE[0], width: 2 }, hoverinfo: undefined, hovertemplate: "%{x:.2f} s, %{y:.6g}<extra></extra>" }));
  if (own.baseline && !preview) traces.push(filled(own, own.baseline, PALETTE[0]));
  if (own.baseline) traces.push(line(own.baseline, "", { name: "baseline", line: { color: preview ? COLOURS.guide : COLOURS.reject, width: 1.5, dash: preview ? "dot" : "solid" } }));
  if (preview) traces.push(filled(own, preview.baseline, COLOURS.limits), line(preview.baseline, COLOURS.limits));
  const entries = [[PALETTE[0], own.mz ? `m/z ${own.mz}` : "this run"], ...(own.baseline ? [[preview ? COLOURS.guide : COLOURS.reject, "baseline"]] : []), ...laid.map((entry) => entry.slice(1))];
  fillLegend(byId("signal-legend"), entries.map(([colour, text, isDotted]) => [isDotted ? "┅" : "—", colour, text]));
  byId("signal-legend").title = "Other runs are shifted to this run's baseline, and are not scaled.";
  const frame = frameLayout(byId("trace"), { x_title: "Seconds", y_title: own.unit });
  frame.xaxis.range = [...range];
  frame.yaxis.range = signal.height ?? heightOf(own, laid.map(([points]) => points), range);
  frame.annotations = own.peaks
    .filter(({ name, apex }) => apex > range[0] && apex < range[1] && (signal.isWhole || name !== state.compound))
    .map(({ name, apex }) => ({ x: apex, y: 1, yref: "paper", yanchor: "top", xanchor: "right", text: plain(name), textangle: -90, showarrow: false, font: { size: 10, color: COLOURS.guide } }));
  drawHandles();
  return plot(byId("trace"), traces, frame, {
    doubleclick: () => showTrace(signal.isWhole),
    relayout: (change) => {
      if (!zoomedTo(change, "xaxis") && !zoomedTo(change, "yaxis")) return;
      Object.assign(signal, { range: zoomedTo(change, "xaxis") ?? signal.range, height: zoomedTo(change, "yaxis") ?? signal.height });
      drawTrace();
    },
  });
}

// A standard may be far larger than the sample, so it widens the view only so far.
function heightOf(own, others, [from, to]) {
  const shown = ({ x, y }) => y.filter((_, i) => x[i] >= from && x[i] <= to);
  const [low, high] = [Math.min(...shown(own)), Math.max(...shown(own))];
  const span = high - low;
  if (!(span > 0)) return undefined;
  const top = Math.min(Math.max(high, ...others.map((run) => Math.max(...shown(run)))), high + span);
  const bottom = Math.max(Math.min(low, ...others.map((run) => Math.min(...shown(run)))), low - span / 4);
  return [bottom - span / 15, top + span / 12];
}

const shownLimits = () => signal.limits ?? signal.own.view;

function drawHandles() {
  ["start", "end"].forEach((side, i) => {
    const [handle, time] = [byId(`${side}-handle`), shownLimits()[i]];
    handle.hidden = time < signal.range[0] || time > signal.range[1];
    handle.style.left = `${pixelOf(time, signal.range, byId("trace").clientWidth)}px`;
    byId(`limit-${side}`).value = +time.toFixed(3);
  });
}

function dragHandle(handle, side) {
  handle.onpointerdown = (event) => {
    handle.setPointerCapture(event.pointerId);
    event.preventDefault();
  };
  handle.onpointermove = (event) => {
    if (!handle.hasPointerCapture(event.pointerId)) return;
    const time = placeOf(event.clientX - byId("trace").getBoundingClientRect().left, signal.range, byId("trace").clientWidth);
    const inside = Math.min(Math.max(time, signal.range[0] + 0.01), signal.range[1] - 0.01);
    moveLimits(shownLimits().with(side, +inside.toFixed(2)));
  };
}

// One question at a time goes to the server, and always of the latest limits.
async function moveLimits(limits) {
  if (!signal.value || !signal.own) return;
  signal.limits = limits?.map((time) => +time.toFixed(3)) ?? null;
  byId("apply-limits").disabled = true;
  drawHandles();
  if (signal.isAsking) return;
  signal.isAsking = true;
  let [asked, preview, fault] = [null, null, ""];
  while (signal.limits && asked !== signal.limits) {
    [asked, preview, fault] = [signal.limits, null, ""];
    try {
      if (!(asked[0] < asked[1])) throw new Fault("The start must lie before the end.");
      preview = await ask("preview", { ...queryFor(signal.value), low: asked[0], high: asked[1] });
    } catch (error) {
      fault = error.message;
    }
    if (!signal.limits) break;
    signal.preview = preview;
    drawPreview(fault, asked === signal.limits);
    await drawTrace();
  }
  signal.isAsking = false;
  if (signal.limits || !signal.value || !signal.own) return;
  signal.preview = null;
  drawPreview();
  await drawTrace();
}

function drawPreview(fault = "", isLatest = true) {
  const { preview, value } = signal;
  byId("apply-limits").disabled = !preview || !isLatest;
  byId("reset-limits").disabled = !signal.limits;
  let text = fault;
  if (preview) {
    text = `Area ${number(preview.area, 6)} ± ${number(preview.area_uncertainty, 2)}${value.area ? ` (${percent(preview.area, value.area)})` : ""}`;
    if (!preview.is_detected) text += ": no peak stands out of the noise here, so there would be no value.";
    else if (value.type === "standard") text += ". This is a standard, so the values around it will change.";
    else if (preview.value !== null) text += `, which gives about ${number(preview.value)} ${value.unit}.`;
    if (preview.is_saturated) text += " The detector was saturated.";
  }
  Object.assign(byId("preview"), { textContent: text }).dataset.area = preview?.area ?? "";
}

async function loadSpectrum(value, masses) {
  let found;
  try {
    [found] = await Promise.all([ask("spectrum", { ...queryFor(value), ...(masses && { low: masses[0], high: masses[1] }) }), plotlyLoaded()]);
  } catch (error) {
    found = { x: [], y: [], caption: error.message };
  }
  if (value !== state.value) return;
  byId("spectrum-caption").textContent = found.caption;
  byId("spectrum").hidden = !found.x.length && !masses;
  if (byId("spectrum").hidden) return;
  await drawSpectrum(byId("spectrum"), found, masses, {
    doubleclick: () => loadSpectrum(state.value),
    relayout: (change) => zoomedTo(change, "xaxis") && loadSpectrum(state.value, zoomedTo(change, "xaxis")),
  });
}

// Lines for centroids, and a curve for a profile. The strongest ions that lie apart get their m/z.
function drawSpectrum(element, { x, y, text, is_profile, marks = [] }, masses, handlers) {
  const sticks = { x: x.flatMap((mass) => [mass, mass, null]), y: y.flatMap((height) => [0, height, null]) };
  const drawn = line(is_profile ? { x, y } : sticks, PALETTE[0], { hoverinfo: undefined, hovertemplate: "m/z %{x:.6~g}: %{y:.4g}<extra></extra>" });
  const frame = frameLayout(element, { x_title: "m/z" });
  const range = masses ?? [x[0] - 3, x.at(-1) + 3];
  const top = Math.max(...y, 0) || 1;
  const labelled = [];
  for (const i of [...x.keys()].sort((a, b) => y[b] - y[a])) {
    if (labelled.length === 6 || y[i] < top / 30) break;
    if (labelled.every((other) => Math.abs(x[other] - x[i]) > (range[1] - range[0]) / 11)) labelled.push(i);
  }
  frame.xaxis.range = [...range];
  Object.assign(frame.yaxis, { range: [-0.04 * top, (text ? 1.3 : 1.18) * top], fixedrange: true });
  frame.annotations = labelled.map((i) => ({ x: x[i], y: y[i], yanchor: "bottom", text: [+x[i].toFixed(3), text?.[i]].filter(Boolean).map(plain).join("<br>"), showarrow: false, font: { size: 10 } }));
  frame.shapes = marks.map((mass) => ({ type: "line", x0: mass, x1: mass, yref: "paper", y0: 0, y1: 1, layer: "below", line: { color: "#f5c04a99", width: 5 } }));
  return plot(element, [drawn], frame, handlers);
}
