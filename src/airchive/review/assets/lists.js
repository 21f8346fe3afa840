// The pages that are lists: all decisions, and what the last run changed.

const MOST_LISTED = 500;

function addOpener(cell, text, instrument, compound, time) {
  const compounds = instrumentNamed(instrument)?.compounds.map(({ name }) => name) ?? [];
  if (compound ? !compounds.includes(compound) : !compounds.length) return cell.append(text);
  addButton(cell, "link nowrap", text, () => openCompound(instrument, compound || compounds[0], time));
}

function drawDecisions() {
  const page = byId("decisions");
  page.replaceChildren();
  const card = add(page, "section", "card");
  add(card, "h2", "", "Decisions");
  add(card, "p", "hint", "They are rows of plain CSV files under decisions/, which you can also edit by hand. Where two overlap, the later wins. Your own flags table is never changed.");
  const rank = (row) => ["own", "applied", "undone", "waiting"].indexOf(row.state);
  const rows = state.decisions.toReversed().sort((a, b) => rank(b) - rank(a) || b.decided - a.decided);
  if (!rows.length) return add(card, "p", "", "There are none yet. Open a value, and press r to reject it or a to accept it.");
  const period = (row) => [...new Set([row.first, row.last].map(clock))].join(" to ");
  const cells = (row) => [
    (cell) => add(cell, "span", `tag ${row.action}`, actionOf(row)),
    (cell) => add(cell, "span", "nowrap", `${row.instrument} ${row.compound || "(all)"}`),
    (cell) => {
      addOpener(cell, period(row), row.instrument, row.compound, row.first);
      if (row.sample || row.site) add(cell, "div", "hint", `only ${[row.sample, row.site].filter(Boolean).join(", ")}`);
    },
    row.reason,
    [row.author, row.decided && day(row.decided)].filter(Boolean).join(", "),
    STATES[row.state],
    (cell) => addUndo(cell, row),
  ];
  addTable(card, ["Decision", "Compound", "Injections (UTC)", "Reason", "By", "State", ""], rows.slice(0, MOST_LISTED).map(cells));
  if (rows.length > MOST_LISTED) add(card, "p", "hint", `These are the latest ${MOST_LISTED} of ${count(rows.length, "row")}.`);
}

async function drawChanges() {
  const [page, run] = [byId("changes"), await ask("outcome")];
  page.replaceChildren();
  if (!run || run.is_running) return add(page, "p", "", run ? "The run is going on." : "The project has not been rerun from here.");
  const card = add(page, "section", "card");
  add(card, "h2", run.succeeded ? "" : "fault", run.succeeded ? "What the run changed" : "The run did not finish");
  if (!run.succeeded) add(card, "pre", "", run.said);
  if (!run.changes.length) add(card, "p", "", "No value of air or of a flask has changed.");
  for (const { instrument, compound, unit, lines, values } of run.changes) {
    addOpener(add(card, "h3"), `${instrument} ${compound}`, instrument, compound, values[0]?.time);
    for (const text of lines) add(card, "div", "", text);
    const shown = (value, isValid) => `${number(value, 6)}${isValid ? "" : " (flagged)"}`;
    const cells = ({ time, old, new: now, was, now: is }) => [
      (cell) => addOpener(cell, clock(time), instrument, compound, time),
      shown(old, was),
      shown(now, is),
      old && now !== null && old !== now ? percent(now, old) : "",
    ];
    if (values.length) addTable(card, ["Among them", `Before (${unit})`, "Now", "Change"], values.map(cells));
  }
  if (!run.succeeded) return;
  const details = add(add(page, "section", "card"), "details");
  add(details, "summary", "", "What the run printed");
  add(details, "pre", "", run.said);
}
