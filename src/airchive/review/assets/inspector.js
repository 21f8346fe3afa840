// The open value: its number, its flags, the decisions on it, and its calculation.

async function openCompound(instrument, compound, time = null, period = undefined) {
  const isSame = instrument === state.instrument;
  if (!isSame) {
    Object.assign(state, { value: null, stretch: null });
    Object.assign(record, { period: null, overlays: new Set() });
    signal.pinned = [];
  }
  if (period !== undefined) record.period = period;
  record.heights.clear();
  Object.assign(state, { instrument, compound });
  showView("compound");
  const kept = time ?? (period === undefined ? state.value?.time : undefined);
  state.value = null; // so that nothing can be decided on the value that was open before
  await loadRecord();
  await openValue(kept === undefined ? { among: "ambient" } : { time: kept });
}

async function openValue(query) {
  const value = await ask("value", { ...here(), ...query });
  state.value = value;
  drawValue();
  rememberPlace();
  loadSignal(value).catch(showFault);
  await keepInView(value.time);
}

const stepRun = (step, among = "runs") => openValue({ time: state.value?.time, step, among });

function stepCompound(step) {
  const names = instrumentNamed(state.instrument).compounds.map(({ name }) => name);
  return openCompound(state.instrument, names.at((names.indexOf(state.compound) + step) % names.length));
}

const concerns = (row) => row.instrument === state.instrument && ["", state.compound].includes(row.compound);

function decisionsOn({ time, sample, site }) {
  const second = (ms) => Math.floor(ms / 1000);
  const fits = (wanted, name) => !wanted || wanted.toLowerCase() === name.toLowerCase();
  const covers = (row) => second(row.first) <= second(time) && second(time) <= second(row.last);
  return state.decisions.filter((row) => concerns(row) && covers(row) && fits(row.sample, sample) && fits(row.site, site));
}

function drawValue() {
  const { time, type, sample, site, value, uncertainty, unit, calculation, facts } = state.value;
  byId("when").value = clock(time);
  const headline = byId("headline");
  headline.replaceChildren();
  add(headline, "b", "", value === null ? "No value" : `${number(value)}${uncertainty === null ? "" : ` ± ${number(uncertainty, 2)}`} ${unit}`);
  add(headline, "span", "", `${state.compound} · ${[...new Set([type, sample, site])].filter(Boolean).join(", ")}`);
  drawVerdict();
  drawStretchNote();
  const part = byId("calculation");
  part.replaceChildren();
  add(part, "h3", "", "Calculation");
  addTable(part, [], calculation);
  add(part, "h3", "", "The run");
  addTable(part, [], facts);
}

function drawVerdict() {
  const { flag, overruled } = state.value;
  const verdict = byId("verdict");
  const say = (className, tag, text) => {
    const paragraph = add(verdict, "p");
    add(paragraph, "span", `tag ${className}`, tag);
    paragraph.append(` ${text}`);
    return paragraph;
  };
  verdict.replaceChildren();
  if (!flag) say("accept", "valid", overruled ? "after a person overruled:" : "");
  for (const [, name, reason] of flagsIn(flag)) say("flag", words(name), reason);
  for (const [, name, reason] of flagsIn(overruled)) say("", `was ${words(name)}`, reason);
  for (const row of decisionsOn(state.value)) {
    const paragraph = say(row.action, actionOf(row), `“${row.reason}”${row.author ? `, ${row.author}` : ""}. ${STATES[row.state]}.`);
    addUndo(paragraph, row);
  }
}

function drawStretchNote() {
  const { stretch, value } = state;
  byId("stretch-note").textContent = stretch ? `For the stretch ${stretch.map((time) => clock(time).slice(0, 16)).join(" to ")}. Esc clears it.` : "";
  byId("accept").disabled = !stretch && Boolean(value && whyNotAccepted(value));
  byId("accept").title = (!stretch && value && whyNotAccepted(value)) || "";
}

function whyNotAccepted(value) {
  const waiting = decisionsOn(value).filter((row) => row.state === "waiting").map((row) => row.action);
  if (!value.flag && !waiting.length) return "This value is valid already.";
  const hasNoNumber = value.flag & content.no_number || (value.value === null && !["standard", "blank"].includes(value.type));
  const mayGetOne = waiting.includes("limits") || flagsIn(value.flag).some(([, name]) => name === "manual");
  return hasNoNumber && !mayGetOne ? "There is no number that could be accepted." : "";
}
