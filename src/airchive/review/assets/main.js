// Views, keys, and keeping up with other tabs and with runs.

const MILLISECONDS_BETWEEN_LOOKS = 1500;
const seen = { results: null, decisions: null, run: null, faults: [] };

function showView(view) {
  state.view = view;
  if (view !== "compound") delete byId("inspector").dataset.drawn;
  for (const button of document.querySelectorAll("[data-view]")) {
    byId(button.dataset.view).hidden = button.dataset.view !== view;
    button.toggleAttribute("aria-current", button.dataset.view === view);
  }
  rememberPlace();
}

async function go(view) {
  if (view === "compound") {
    const instrument = instrumentNamed(state.instrument) ?? state.overview.instruments[0];
    const compound = instrument?.compounds.find(({ name }) => name === state.compound) ?? instrument?.compounds[0];
    if (compound) return openCompound(instrument.name, compound.name);
    return go("overview");
  }
  showView(view);
  await { overview: drawOverview, decisions: drawDecisions, candidates: drawCandidates, changes: drawChanges }[view]();
}

// The address holds the place, so that reloading and the Back button work.
function rememberPlace() {
  const { view, value } = state;
  const place = new URLSearchParams({ view, ...(view === "compound" && { ...here(), ...(value && { time: value.time }) }) });
  const before = new URLSearchParams(location.hash.slice(1));
  if (String(place) === String(before)) return;
  history[before.has("view") && before.get("view") !== view ? "pushState" : "replaceState"](null, "", `#${place}`);
}

function goToAddress() {
  const { view, instrument, compound, time } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const isKnown = instrumentNamed(instrument)?.compounds.some(({ name }) => name === compound);
  if (view === "compound" && isKnown) return openCompound(instrument, compound, /^-?\d+$/.test(time) ? +time : null);
  return go(["decisions", "candidates", "changes"].includes(view) ? view : "overview");
}

// Fetch what has changed on the server, and draw it.
async function catchUp() {
  const { results, decisions, run } = await ask("state");
  const [isFirst, hasResults] = [seen.results === null, results !== seen.results];
  const hasEnded = seen.run?.is_running && !run?.is_running;
  const hasDecisions = decisions !== seen.decisions;
  if (hasResults || hasDecisions) {
    const [overview, decided] = await Promise.all([ask("overview"), ask("decisions")]);
    Object.assign(state, { overview, decisions: decided.rows });
    seen.faults = [...overview.problems, ...decided.problems];
    byId("network").textContent = overview.network;
    document.querySelector("[data-view=candidates]").hidden = !overview.instruments.some((own) => own.candidates);
    document.title = `${overview.network}: airchive review`;
  }
  Object.assign(seen, { results, decisions, run });
  drawStatus(seen.faults);
  if (isFirst) return goToAddress();
  if (hasEnded) toast(run.succeeded ? "The run has finished. See Last run for what it changed." : "The run did not finish. See Last run.");
  if (hasEnded && (seen.isWatching || state.view === "changes") && !byId("decision").open) return go("changes");
  if (hasResults || (hasDecisions && state.view !== "compound")) return go(state.view);
  if (hasDecisions && state.value) {
    drawValue();
    await drawRecord();
  }
}

function drawStatus(faults) {
  const { run } = seen;
  const isRunning = Boolean(run?.is_running);
  const due = state.decisions.filter((row) => ["waiting", "undone"].includes(row.state));
  const waiting = new Set(due.map((row) => row.id || row)).size;
  const progress = isRunning && `${run.what}${run.total ? `: ${run.done} of ${run.total}` : ""}`;
  byId("waiting").textContent = progress || (waiting ? `${count(waiting, "decision")} to apply` : "");
  byId("progress").hidden = byId("stop").hidden = !isRunning;
  if (run?.total) byId("progress").value = run.done / run.total;
  else byId("progress").removeAttribute("value");
  Object.assign(byId("rerun"), { hidden: isRunning, className: waiting ? "due" : "" });
  document.querySelector("[data-view=changes]").hidden = !run;
  if (byId("problems").dataset.shown === String(faults)) return;
  byId("problems").dataset.shown = faults;
  byId("problems").replaceChildren();
  for (const fault of faults) add(byId("problems"), "p", "", fault);
}

// A look that finds nothing new does not hold up the user's steps.
async function keepLooking() {
  try {
    const { results, decisions, run } = await ask("state");
    const isNew = results !== seen.results || decisions !== seen.decisions || JSON.stringify(run) !== JSON.stringify(seen.run);
    await (isNew ? inTurn(catchUp) : drawStatus(seen.faults));
  } catch (error) {
    drawStatus([error.message]);
    if (!(error instanceof Fault)) reportError(error);
  }
  setTimeout(keepLooking, MILLISECONDS_BETWEEN_LOOKS);
}

// Whoever waits for the run is shown its changes. Whoever works on is not interrupted.
async function rerun() {
  seen.run = await ask("rerun");
  seen.isWatching = true;
  await catchUp();
}

async function clearChoices() {
  state.stretch = null;
  signal.pinned = [];
  drawStretchNote();
  await setSelecting(false);
  await moveLimits(null);
  if (signal.value && signal.own) await loadOthers();
}

const withTrace = (step) => () => signal.value && signal.own && step();
const nextFlagged = (step) => stepRun(step, byId("flag-kind").value);

// Each row: keys, what they do, the step, and the id of a button that does the same.
const COMPOUND_KEYS = [
  ["←", "The run before", () => stepRun(-1), "earlier"],
  ["→", "The next run", () => stepRun(1), "later"],
  ["Shift ←", "The run before of the same type", () => stepRun(-1, state.value?.type)],
  ["Shift →", "The next run of the same type", () => stepRun(1, state.value?.type)],
  ["↑", "The compound before, in the same run", () => stepCompound(-1)],
  ["↓", "The next compound", () => stepCompound(1)],
  ["n", "The next flagged value", () => nextFlagged(1), "next-flagged"],
  ["b", "Back to the flagged value before", () => nextFlagged(-1)],
  ["r", "Reject the value, or the selected stretch", () => proposeDecision("reject"), "reject"],
  ["a", "Accept it", () => proposeDecision("accept"), "accept"],
  ["l", "Apply the limits that you have moved", () => proposeDecision("limits"), "apply-limits"],
  ["s", "Select a stretch, by dragging", () => setSelecting(!record.isSelecting), "select-stretch"],
  ["p", "Keep this run laid over the next ones", withTrace(() => togglePin(state.value)), "pin"],
  ["w", "The whole chromatogram, or the peak", withTrace(() => showTrace(!signal.isWhole)), "whole-run"],
  ["+", "Zoom in on the open value", () => zoomInTime(1 / 3)],
  ["-", "Zoom out", () => zoomInTime(3)],
  ["0", "The whole record", () => showPeriod(null), "whole-record"],
  ["Esc", "Clear the stretch, the kept runs and moved limits", clearChoices],
];
const GENERAL_KEYS = [
  ["u", "Undo this tab's last decision", () => undo(made.at(-1)), "undo"],
  ["o", "Overview", () => go("overview")],
  ["c", "Compound", () => go("compound")],
  ["d", "Decisions", () => go("decisions")],
  ["?", "This list", () => byId("help").showModal(), "help-button"],
];

function onKey(event) {
  seen.isWatching = false;
  const isTyping = event.target.matches("input:not([type=checkbox]), select, textarea");
  if (isTyping && event.key === "Escape") event.target.blur();
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
  const named = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Escape: "Esc", "=": "+" }[event.key] ?? event.key;
  const key = event.shiftKey && event.key.startsWith("Arrow") ? `Shift ${named}` : named;
  const found = [...(state.view === "compound" ? COMPOUND_KEYS : []), ...GENERAL_KEYS].find(([own]) => own === key);
  if (!found) return;
  event.preventDefault();
  if (event.repeat && (seen.isStepping || "ralu".includes(key))) return; // a held key must not run ahead
  if (seen.awaitsForm) return; // these are the first letters of a reason, and no commands
  Object.assign(seen, { isStepping: true, awaitsForm: "ral".includes(key) });
  const done = { isStepping: false, ...(seen.awaitsForm && { awaitsForm: false }) };
  inTurn(found[2]).finally(() => Object.assign(seen, done));
}

// A list that keeps the focus would swallow the arrow keys.
function onChoice(id, step) {
  byId(id).onchange = ({ target }) => {
    const { value } = target;
    target.blur();
    inTurn(() => step(value));
  };
}

function start() {
  for (const [, , step, id] of [...COMPOUND_KEYS, ...GENERAL_KEYS]) if (id) byId(id).onclick = () => inTurn(step);
  const rows = [...COMPOUND_KEYS, ...GENERAL_KEYS].map(([key, text]) => [(cell) => add(cell, "kbd", "nowrap", key), text]);
  byId("keys").replaceWith(addTable(byId("help"), [], rows));
  for (const button of document.querySelectorAll("[data-view]")) button.onclick = () => inTurn(() => go(button.dataset.view));
  onChoice("choose-instrument", (name) => {
    const { compounds } = instrumentNamed(name);
    return openCompound(name, (compounds.find((own) => own.name === state.compound) ?? compounds[0]).name);
  });
  onChoice("choose-compound", (name) => openCompound(state.instrument, name));
  onChoice("add-panel", (key) => choosePanels((keys) => [...keys, key]));
  onChoice("flag-kind", () => {});
  onChoice("when", (text) => openValue({ time: parseTime(text) }));
  byId("when").onkeydown = ({ key, target }) => key === "Enter" && target.blur(); // also if it is unchanged
  ["start", "end"].forEach((side, i) => {
    dragHandle(byId(`${side}-handle`), i);
    byId(`limit-${side}`).onchange = withTrace(() => moveLimits(shownLimits().with(i, +byId(`limit-${side}`).value)));
    byId(`limit-${side}`).onkeyup = ({ key, target }) => key === "Enter" && target.blur();
  });
  byId("reset-limits").onclick = () => moveLimits(null);
  byId("with-standards").onchange = withTrace(loadOthers);
  byId("first").onchange = byId("last").onchange = () => inTurn(countRuns);
  byId("only").onchange = () => {
    draft.only = byId("only").value;
    drawDecisionNote();
  };
  byId("decision-form").onsubmit = (event) => {
    event.preventDefault();
    inTurn(saveDecision);
  };
  byId("cancel").onclick = () => byId("decision").close();
  byId("decision").onclose = () => document.activeElement.blur();
  byId("help").onclick = () => byId("help").close();
  byId("rerun").onclick = () => inTurn(rerun);
  byId("stop").onclick = () => ask("stop").catch(showFault);
  addEventListener("keydown", onKey);
  addEventListener("pointerdown", () => (seen.isWatching = false));
  addEventListener("popstate", () => inTurn(goToAddress));
  let resizing;
  new ResizeObserver(() => {
    clearTimeout(resizing);
    resizing = setTimeout(() => state.view === "compound" && record.data && inTurn(drawRecord).then(withTrace(drawTrace)), 150);
  }).observe(byId("problems"));
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(() => state.overview && inTurn(() => go(state.view)), 150);
  });
  keepLooking().then(() => setTimeout(() => plotlyLoaded().catch(showFault), 50));
}

start();
