// The unlisted gases: a list, and the chosen one's spectrum, record and row for the compounds table.

const trendOf = ({ trend, trend_uncertainty }) => (trend === null ? "" : `${trend > 0 ? "+" : ""}${number(trend, 3)} ± ${number(trend_uncertainty, 2)}`);

async function drawCandidates() {
  const [candidates] = await Promise.all([ask("candidates"), plotlyLoaded()]);
  const page = byId("candidates");
  page.querySelectorAll(".js-plotly-plot").forEach((element) => Plotly.purge(element));
  page.replaceChildren();
  const [list, detail] = [add(page, "section", "card"), add(page, "section", "card")];
  add(list, "h2", "", "Unlisted gases");
  add(list, "p", "hint", "They are in the air's spectra, but not in the compounds table. A formula or a name is a suggestion: confirm it with a standard.");
  const show = (i) => {
    list.querySelectorAll("tr").forEach((row, place) => row.classList.toggle("chosen", place === i + 1));
    return drawCandidate(detail, candidates[i]);
  };
  const cells = (gas, i) => [
    (cell) => addButton(cell, "link nowrap", `${gas.instrument} ${gas.candidate}`, () => show(i)),
    gas.name ?? "",
    gas.formula ?? "",
    (cell) => {
      add(cell, "span", "nowrap", `${trendOf(gas)} `);
      if (gas.rising) add(cell, "span", "tag flag", "rising");
    },
  ];
  addTable(list, ["Candidate", "Name", "Formula", "Trend (% a year)"], candidates.map(cells));
  if (candidates.length) await show(0);
}

async function drawCandidate(card, gas) {
  card.querySelectorAll(".js-plotly-plot").forEach((element) => Plotly.purge(element));
  card.replaceChildren();
  add(card, "h2", "", [gas.candidate, gas.name, gas.formula].filter(Boolean).join(" · "));
  const facts = [
    `At ${gas.retention_time} s, in ${Math.round(100 * gas.share_of_air)} % of the searched air`,
    gas.standards ? `In ${gas.standards}` : "In no standard",
    gas.other_formulae && `Other formulae: ${gas.other_formulae}`,
  ];
  add(card, "p", "hint", `${facts.filter(Boolean).join(". ")}.`);
  add(card, "h3", "", "Spectrum");
  const spectrum = add(card, "div", "plot");
  add(card, "h3", "", "Amount in air, over its median. Crosses are detection limits");
  const amounts = add(card, "div", "plot");
  add(card, "h3", "", "To measure it, add this to the compounds table, under the same headings");
  add(card, "pre", "", gas.row);
  const drawIons = () => drawSpectrum(spectrum, { ...gas.spectrum, marks: [gas.mz] }, null, { doubleclick: drawIons });
  const part = (isDetected, style) => {
    const pick = (values) => values.filter((_, i) => gas.record.detected[i] === isDetected);
    return curveOf({ name: "", style, colour: isDetected ? PALETTE[0] : COLOURS.guide, digits: 3, x: pick(gas.record.x), y: pick(gas.record.y) });
  };
  const chart = { dated: true };
  const drawAmounts = () => plot(amounts, [part(true, "points"), part(false, "crosses")].map((curve) => trace(chart, curve)), frameLayout(amounts, chart), { doubleclick: drawAmounts });
  await Promise.all([drawIons(), drawAmounts()]);
}
