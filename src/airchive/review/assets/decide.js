// Making a decision, and taking it back.

const STATES = { own: "From the flags table", applied: "In the results", waiting: "Waits for a rerun", undone: "Undone; waits for a rerun" };
const actionOf = ({ action, limits }) => ({ reject: "rejected", accept: "accepted" })[action] ?? `limits ${limits.join(" to ")} s`;
const made = []; // this tab's decisions, for the key that undoes the last
let draft = null;

async function proposeDecision(action) {
  const { value, stretch } = state;
  if (!value || byId("decision").open) return;
  if (action === "limits" && byId("apply-limits").disabled) throw new Fault("First drag the peak's limits, or type them.");
  if (action === "accept" && !stretch && whyNotAccepted(value)) throw new Fault(whyNotAccepted(value));
  draft = { ...here(), action, limits: action === "limits" ? signal.limits : null };
  const verb = action === "limits" ? `Integrate from ${draft.limits.join(" to ")} s:` : { reject: "Reject", accept: "Accept" }[action];
  byId("decision-title").textContent = `${verb} ${state.compound} on ${state.instrument}`;
  [byId("first").value, byId("last").value] = (stretch ?? [value.time, value.time]).map(clock);
  byId("all-compounds").checked = false;
  byId("all-compounds-choice").hidden = action === "limits";
  byId("reason").value = "";
  byId("only").replaceChildren();
  const reasons = new Set(state.decisions.filter((row) => row.action === action).map((row) => row.reason).reverse());
  byId("reasons").replaceChildren(...[...reasons].slice(0, 20).map((reason) => new Option(reason)));
  byId("decision").showModal();
  byId("reason").focus();
  await countRuns();
}

const draftPeriod = () => [parseTime(byId("first").value), parseTime(byId("last").value, true)];

// Air and flasks come first, since to reject a standard changes the values around the stretch.
async function countRuns() {
  byId("decision-fault").textContent = "";
  try {
    const [low, high] = draftPeriod();
    const { runs, flagged } = await ask("coverage", { instrument: draft.instrument, compound: draft.compound, low, high });
    const types = Object.keys(runs);
    const choice = (key, name, own) => {
      const sum = (counts) => own.reduce((total, type) => total + (counts[type] ?? 0), 0);
      return [key, `${name}: ${count(sum(runs), "run")}, ${sum(flagged).toLocaleString("en")} flagged`];
    };
    const ambient = types.filter((type) => ["air", "flask"].includes(type));
    const choices = [choice("", types.length === 1 ? types[0] : "All", types)];
    if (draft.action !== "limits" && types.length > 1) {
      if (ambient.length && ambient.length < types.length) choices.unshift(choice("ambient", `Only ${ambient.join(" and ")}`, ambient));
      choices.push(...types.filter((type) => String(ambient) !== type).map((type) => choice(type, `Only ${type}`, [type])));
    }
    fillSelect(byId("only"), choices, draft.only);
    draft.types = types;
    drawDecisionNote();
  } catch (error) {
    byId("decision-fault").textContent = error.message;
  }
}

function drawDecisionNote() {
  const only = byId("only").value;
  const covered = draft.types.filter((type) => !only || type === only);
  const calibrating = covered.filter((type) => ["standard", "blank"].includes(type));
  let note = calibrating.length ? "Standards and blanks are among them, so the values around them may change too." : "";
  if (draft.action === "accept") {
    const spared = calibrating.length && calibrating.length < covered.length;
    note = `This overrules the flags of these values, and the archive records which. ${spared ? "Standards and blanks keep theirs, unless you choose only them." : note}`;
  }
  if (draft.action === "limits") note = `To use these limits for a period, widen the times. They stay fixed, and do not follow a drifting peak. ${note}`;
  byId("decision-note").textContent = note;
}

async function saveDecision() {
  if (!byId("decision").open) return;
  const { instrument, compound, action, limits } = draft;
  try {
    const [first, last] = draftPeriod();
    const choices = { only: byId("only").value, all_compounds: byId("all-compounds").checked, reason: byId("reason").value };
    const { id } = await ask("decide", { instrument, compound, decision: { action, limits, first, last, ...choices } });
    made.push({ instrument, id });
  } catch (error) {
    byId("decision-fault").textContent = error.message;
    return;
  }
  byId("decision").close();
  state.stretch = null;
  toast(`Saved in decisions/${instrument}/. Rerun to apply it, or press u to undo it.`);
  await catchUp();
}

async function undo(decision) {
  if (!decision) throw new Fault("No decision of this tab is left to undo. Older ones are under Decisions.");
  const { instrument, id } = decision;
  const row = state.decisions.find((other) => other.instrument === instrument && other.id === id);
  const place = made.findIndex((own) => own.id === id);
  if (!row && place >= 0) made.splice(place, 1); // another tab has undone it
  await ask("undo", { instrument, id });
  if (row && place >= 0) made.splice(place, 1);
  toast(row ? `Undone: ${row.compound || "all compounds"} ${actionOf(row)}, “${row.reason}”.` : "Undone.");
  if (row?.action === "limits") await moveLimits(null);
  await catchUp();
}

function addUndo(parent, row) {
  if (row.id && ["applied", "waiting"].includes(row.state)) addButton(parent, "link", "Undo", () => undo(row));
}
