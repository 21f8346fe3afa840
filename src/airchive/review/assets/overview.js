// The first view: each instrument's compounds as small charts, its warnings, and what is new.

function drawOverview() {
  const page = byId("overview");
  const tiles = [];
  page.replaceChildren();
  for (const instrument of state.overview.instruments) {
    const card = add(page, "section", "card");
    drawHeading(add(card, "div", "bar"), instrument);
    const attention = instrument.attention.length ? add(card, "ul", "attention") : null;
    for (const { compound, message } of instrument.attention) {
      const item = add(attention, "li");
      if (instrument.compounds.some(({ name }) => name === compound)) addButton(item, "link", compound, () => openCompound(instrument.name, compound));
      else item.append(compound);
      item.append(` ${message}`);
    }
    const grid = add(card, "div", "tiles");
    for (const compound of instrument.compounds) tiles.push([addTile(grid, instrument, compound), instrument, compound]);
  }
  const widths = tiles.map(([canvas]) => canvas.clientWidth); // all at once, for a single layout
  tiles.forEach((tile, i) => drawSmallChart(...tile, widths[i]));
  if (tiles.length) add(page, "p", "hint", "Each chart has the range of the valid air and flasks through time. Orange marks are flagged values, and the blue ground is new since the last review. The number is the latest valid value.");
}

function drawHeading(bar, instrument) {
  const { name, period, runs, reviewed, new_runs, late_runs } = instrument;
  add(bar, "h2", "", name);
  add(bar, "span", "hint", `${count(runs, "run")}, ${period.map(day).join(" to ")}`);
  if (reviewed === null) add(bar, "span", "hint", "Not yet reviewed");
  else if (new_runs) add(bar, "span", "tag new", `${count(new_runs, "new run")} since ${clock(reviewed).slice(0, 16)}`);
  else if (!late_runs) add(bar, "span", "hint", "Nothing is new since the last review");
  if (late_runs) add(bar, "span", "tag new", `${count(late_runs, "earlier run")} added since the last review`);
  if (instrument.candidates) addButton(bar, "link", `${instrument.candidates} unlisted, ${instrument.rising} rising`, () => go("candidates"));
  add(bar, "span", "gap");
  if (!new_runs && !late_runs) return;
  addButton(bar, "", "Mark as reviewed", async () => {
    await ask("reviewed", { instrument: name, time: period[1] });
    await catchUp();
  });
}

function addTile(grid, instrument, compound) {
  const hasNews = instrument.reviewed !== null && instrument.new_runs > 0;
  const period = hasNews ? padded([instrument.reviewed - (instrument.period[1] - instrument.reviewed), instrument.period[1]]) : null;
  const tile = addButton(grid, "tile", "", () => openCompound(instrument.name, compound.name, hasNews ? compound.first_new_flagged : null, period));
  Object.assign(tile.dataset, { instrument: instrument.name, compound: compound.name });
  const top = add(tile, "div");
  add(top, "b", "", compound.name);
  add(top, "span", "", compound.last === null ? "" : `${number(compound.last, 4)} ${compound.unit}`);
  const canvas = add(tile, "canvas");
  const bottom = add(tile, "div", "hint");
  const share = Math.floor(1000 * (1 - compound.flagged / instrument.values)) / 10;
  add(bottom, "span", "", instrument.values ? `${share} % valid` : "no air");
  if (hasNews && compound.new_flagged) add(bottom, "span", "tag flag", `${compound.new_flagged.toLocaleString("en")} new flagged`);
  else if (compound.flagged) add(bottom, "span", "", `${compound.flagged.toLocaleString("en")} flagged`);
  if (compound.flagged) tile.title = `Most often: ${compound.reason}`;
  return canvas;
}

function drawSmallChart(canvas, instrument, compound, width) {
  const height = 48;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [first, last] = instrument.period;
  if (instrument.reviewed !== null && instrument.new_runs) {
    pen.fillStyle = "#dbeefb";
    pen.fillRect(Math.min((width * (instrument.reviewed - first)) / (last - first), width - 4), 0, width, height);
  }
  const known = (values) => values.filter((value) => value !== null);
  const [lowest, highest] = [Math.min(...known(compound.low)), Math.max(...known(compound.high))];
  const x = (step) => (step * (width - 2)) / (instrument.step_count - 1);
  const y = (value) => 3 + (height - 13) * (highest > lowest ? (highest - value) / (highest - lowest) : 0.5);
  pen.fillStyle = PALETTE[0];
  instrument.steps.forEach((step, i) => {
    if (compound.low[i] !== null) pen.fillRect(x(step), y(compound.high[i]), 1.6, y(compound.low[i]) - y(compound.high[i]) + 1.6);
  });
  pen.fillStyle = COLOURS.reject;
  for (const step of compound.flagged_steps) pen.fillRect(x(step), height - 5, 2, 5);
}
