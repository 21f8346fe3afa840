// What all parts of the page use. The server joins these scripts in one scope, after the report's
// charts.js, which draws the curves. Users' text reaches the page only as text nodes.

const TOKEN = new URLSearchParams(location.search).get("token");
const COLOURS = { reject: "#d55e00", accept: "#009e73", limits: "#7c3aed", guide: "#6b7280" };
const MARGIN = { l: 58, r: 12, t: 8, b: 38, autoexpand: false };
const PLOT_OPTIONS = { displayModeBar: false, doubleClick: false, showTips: false };
const byId = (id) => document.getElementById(id);

const state = {
  view: "overview",
  overview: null,
  instrument: "",
  compound: "",
  value: null, // the open value
  stretch: null, // [first, last] of the selected runs, in milliseconds
  decisions: [],
};

// A fault that the user can mend, as opposed to a bug.
class Fault extends Error {}

async function ask(action, query = {}) {
  let response;
  try {
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(query) };
    response = await fetch(`/api/${action}?token=${TOKEN}`, request);
  } catch {
    throw new Fault("The server does not answer. Is `airchive review` still running, and the tunnel open?");
  }
  if (!response.ok) throw new Fault(await response.text());
  const { result, fault } = await response.json();
  if (fault) throw new Fault(fault);
  return result;
}

function showFault(error) {
  if (!(error instanceof Fault)) throw error;
  toast(error.message);
}

// Steps wait for each other, so that fast keys all count, and each acts on what the last one opened.
let queue = Promise.resolve();
function inTurn(step) {
  const done = queue.then(step).catch(showFault);
  queue = done.catch(() => {});
  return done;
}

// Plotly is large, and the overview does without it.
let plotly;
function plotlyLoaded() {
  plotly ??= new Promise((resolve, reject) => {
    const script = add(document.body, "script");
    script.onload = resolve;
    script.onerror = () => {
      plotly = undefined;
      reject(new Fault("The charts could not be loaded."));
    };
    script.src = `/assets/plotly.js?token=${TOKEN}`;
  });
  return plotly;
}

function add(parent, tag, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function addButton(parent, className, text, step) {
  const button = add(parent, "button", className, text);
  button.onclick = () => inTurn(step);
  return button;
}

function addTable(parent, headings, rows) {
  const table = add(parent, "table");
  const top = headings.length ? add(table, "tr") : null;
  for (const heading of headings) add(top, "th", "nowrap", heading);
  for (const cells of rows) {
    const line = add(table, "tr");
    for (const cell of cells) typeof cell === "function" ? cell(add(line, "td")) : add(line, "td", "", cell);
  }
  return table;
}

function fillLegend(legend, entries) {
  legend.replaceChildren();
  for (const [mark, colour, text] of entries) {
    const entry = add(legend, "span");
    add(entry, "i", "", mark).style.color = colour;
    entry.append(text);
  }
}

function fillSelect(select, entries, chosen) {
  select.replaceChildren(...entries.map(([value, text]) => new Option(text, value)));
  select.selectedIndex = Math.max(0, entries.findIndex(([value]) => value === chosen));
}

let toastTimer;
function toast(text) {
  Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 2500 + 45 * text.length);
}

const clock = (ms) => stamp(ms).slice(0, 19).replace("T", " ");
const day = (ms) => stamp(ms).slice(0, 10);
const count = (n, thing) => `${n.toLocaleString("en")} ${thing}${n === 1 ? "" : "s"}`;
const number = (x, digits = 5) => (x === null ? "none" : String(+x.toPrecision(digits)));
const percent = (now, before) => `${now >= before ? "+" : "−"}${number(Math.abs((100 * (now - before)) / before), 2)} %`;
const flagsIn = (bits) => content.flags.filter(([bit]) => bits & bit);
const words = (name) => name.replaceAll("_", " ");
const here = () => ({ instrument: state.instrument, compound: state.compound });
const instrumentNamed = (name) => state.overview.instruments.find((own) => own.name === name);

// A time as a person types it. As the `end` of a period, a day or a minute is taken whole.
function parseTime(text, end = false) {
  const [, date, hour, minute, second] = /^\s*(\d{4}-\d\d-\d\d)(?:[ T](\d\d):(\d\d)(?::(\d\d))?)?Z?\s*$/.exec(text) ?? [];
  const ms = Date.parse(`${date}T${hour ?? (end ? 23 : "00")}:${minute ?? (end ? 59 : "00")}:${second ?? (end ? 59 : "00")}Z`);
  if (Number.isNaN(ms) || day(ms) !== date) throw new Fault(`'${text}' is not a time such as 2021-03-04 14:30.`);
  return ms;
}

// The report's own way to draw a curve, from plain arrays.
const curveOf = (curve) => ({ ...curve, rows: [...curve.y.keys()] });
const line = (points, colour, more = {}) => ({ x: points.x, y: points.y, mode: "lines", hoverinfo: "skip", line: { color: colour, width: 1.2 }, ...more });

// The report's axes, in margins that are fixed so that a pixel's place on an axis is known.
function frameLayout(element, chart, curves = []) {
  const shared = layout({ x_title: "", y_title: "", marks: [], ...chart }, curves);
  for (const axis of [shared.xaxis, shared.yaxis]) Object.assign(axis, { automargin: false, tickfont: { size: 11 } });
  shared.yaxis.exponentformat = "SI";
  return { ...shared, margin: { ...MARGIN }, showlegend: false, width: element.clientWidth, height: element.clientHeight };
}

const pixelOf = (x, [from, to], width) => MARGIN.l + ((x - from) / (to - from)) * (width - MARGIN.l - MARGIN.r);
const placeOf = (pixel, [from, to], width) => from + ((pixel - MARGIN.l) / (width - MARGIN.l - MARGIN.r)) * (to - from);

// Draws a plot, and the first time also attaches its handlers.
async function plot(element, traces, frame, handlers = {}) {
  const isNew = !element.data;
  await Plotly.react(element, traces, frame, PLOT_OPTIONS);
  if (isNew) for (const [name, handler] of Object.entries(handlers)) element.on(`plotly_${name}`, handler);
}

// The range of an axis that the user has just zoomed to, if any.
function zoomedTo(change, axis) {
  return `${axis}.range[0]` in change && `${axis}.range[1]` in change ? [change[`${axis}.range[0]`], change[`${axis}.range[1]`]] : null;
}
