/* The dialog that shows one precursor: its spectra, its facts, its rival placements and candidates, and its leads. */

const VERDICT_MARKS = { confirmed: "✓ confirmed", conflict: "✕ conflict" };

const badge = (text, kind) => html("span", { class: `badge ${kind}` }, text);
const verdictBadge = (verdict) => (VERDICT_MARKS[verdict] ? badge(VERDICT_MARKS[verdict], verdict) : "");
const statusBadge = ({ status }) => badge(status, status.replaceAll(" ", "-"));

/** Modifications are set small, so that the residues stand out. */
const peptideNodes = (peptidoform) =>
  peptidoform.split(/(\[[^\]]*\])/).map((part, index) => (index % 2 ? html("small", {}, part) : part));

function describeProteins(proteins) {
  const accessions = proteins.split(";");
  return [accessions.join("; "), DATA.descriptions[accessions[0]]].filter(Boolean).join(" — ");
}

function factList(facts) {
  const given = facts.filter(([, value]) => isGiven(value));
  return html(
    "dl",
    {},
    given.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
  );
}

function precursorFacts(precursor) {
  return factList([
    [["B", "C"].includes(precursor.rank) ? "Class" : "Rank", precursor.rank],
    ["Localised", precursor.localised_peptidoform !== precursor.peptidoform ? precursor.localised_peptidoform : ""],
    ["q-value", formatRate(precursor.q_value)],
    ["PEP", formatRate(precursor.pep)],
    ["Stratum", precursor.stratum],
    ["S-score", formatNumber(precursor.s_score)],
    ["RST, N to C", precursor.rst],
    ["Quality", isGiven(precursor.quality) ? `Y = ${precursor.quality.toFixed(2)}, ${precursor.quality_category}` : ""],
    ["Spectrum", precursor.spectrum],
  ]);
}

function describeCandidate(candidate) {
  const scores = [
    [`${candidate.engine} #${candidate.engine_rank}:`, candidate.engine_score],
    ["final", DATA.hasOwnScore ? candidate.score : null],
    ["ExD", candidate.exd_score],
    ["MS3", candidate.ms3_score],
  ];
  const given = scores.filter(([, value]) => isGiven(value));
  const badges = [
    badge(`${candidate.charge}+`, "plain"),
    candidate.is_winner && badge("winner", "plain"),
    candidate.is_decoy && badge("decoy", "decoy"),
    candidate.error_tolerant && badge("error-tolerant", "plain"),
    verdictBadge(candidate.rst_verdict),
  ];
  const line = given.map(([name, value]) => `${name}\u00a0${formatNumber(value)}`).join(" · ");
  return [html("span", { class: "scores" }, line), html("span", {}, badges)];
}

const signedShift = (lead) => `${lead.mass_shift > 0 ? "+" : ""}${formatFixed(4)(lead.mass_shift)} Da`;

function describeLead(lead) {
  const shift = signedShift(lead) + (lead.sites ? ` on ${lead.sites.replaceAll(";", ", ")}` : "");
  const names = [lead.modification, lead.alternatives.replaceAll(";", ", ")].filter(Boolean).join(", or ");
  return html("span", { class: "scores" }, [shift, names].filter(Boolean).join(": "));
}

/** A lead is annotated with its shift on the first of its sites. */
function leadCandidates(precursor) {
  const shiftNote = (lead) => (lead.sites ? ` with ${signedShift(lead)} on ${lead.sites.split(";")[0]}` : "");
  const leads = leadsOf(precursor).filter(({ sequence }) => sequence);
  return leads.map((lead) => ({
    ...lead,
    isLead: true,
    charge: precursor.charge,
    heading: lead.peptidoform + shiftNote(lead),
  }));
}

class Viewer {
  constructor() {
    this.dialog = byId("viewer");
    this.pane = new SpectrumPane(byId("spectra"), byId("readout"));
    const actions = {
      previous: () => this.step(-1),
      next: () => this.step(1),
      "zoom-in": () => this.pane.zoom(2),
      "zoom-out": () => this.pane.zoom(0.5),
      "zoom-reset": () => this.pane.reset(),
      "save-spectra": () => saveSvg(this.pane.drawing.figure, placeOf(this.precursor).toLowerCase().replace(" ", "-")),
      "close-viewer": () => this.dialog.close(),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
    this.keys = {
      p: actions.previous,
      n: actions.next,
      "+": actions["zoom-in"],
      "=": actions["zoom-in"],
      "-": actions["zoom-out"],
      0: actions["zoom-reset"],
      arrowleft: () => this.pane.pan(-1),
      arrowright: () => this.pane.pan(1),
    };
    this.dialog.addEventListener("keydown", (event) => this.press(event));
  }

  press(event) {
    const key = event.key.toLowerCase();
    if (event.ctrlKey || event.metaKey || event.altKey || !(key in this.keys)) return;
    event.preventDefault();
    this.keys[key]();
  }

  /** What opens the precursor that `records[position]` points to; nothing if the page does not hold it. */
  opener(records, position) {
    if (!PRECURSOR_BY_NUMBER.has(records[position]?.precursor)) return null;
    return () => {
      const held = records.filter(({ precursor }) => PRECURSOR_BY_NUMBER.has(precursor));
      const list = held.map(({ precursor }) => PRECURSOR_BY_NUMBER.get(precursor));
      this.open(list, held.indexOf(records[position]), "placements");
    };
  }

  /** Show `list[position]`; Previous and Next then walk the list. Each view says which peptide to start with. */
  open(list, position, view) {
    Object.assign(this, { list, position, view, precursor: list[position] });
    const [candidates, leads] = [candidatesOf(this.precursor), leadCandidates(this.precursor)];
    const conflicting = candidates.find(({ peptidoform }) => peptidoform === this.precursor.conflicting);
    const placements = placementsOf(this.precursor);
    const first = { leads: leads[0], conflicts: conflicting, placements: placements[0] }[view] ?? candidates[0];
    this.buttons = new Map();
    this.showHeading();
    this.showSide(candidates, leads, placements);
    byId("figure-tools").hidden = byId("figure-key").hidden = !scanRecordsOf(this.precursor).length;
    if (!this.dialog.open) this.dialog.showModal();
    this.pane.open(this.precursor, first);
    this.markChosen(first);
    // The focus may have been on a candidate that is gone now.
    if (!this.dialog.contains(document.activeElement)) byId("next").focus();
  }

  step(direction) {
    this.open(this.list, (this.position + direction + this.list.length) % this.list.length, this.view);
  }

  choose(candidate) {
    this.pane.annotateAs(candidate);
    this.markChosen(candidate);
  }

  markChosen(chosen) {
    for (const [candidate, button] of this.buttons) button.setAttribute("aria-pressed", candidate === chosen);
    // Only the chosen one shows its proteins, which can be many.
    const proteins = byId("chosen-proteins") ?? html("span", { id: "chosen-proteins", class: "scores" });
    proteins.textContent = chosen ? describeProteins(chosen.proteins) : "";
    this.buttons.get(chosen)?.append(proteins);
  }

  showHeading() {
    const { run, charge, precursor_mz: mz, retention_time: seconds } = this.precursor;
    const facts = [
      run,
      isGiven(mz) && `m/z ${mz.toFixed(4)}`,
      charge > 0 && `${charge}+`,
      isGiven(seconds) && `${(seconds / 60).toFixed(2)} min`,
    ];
    byId("viewer-title").replaceChildren(placeOf(this.precursor), " ", statusBadge(this.precursor));
    byId("viewer-facts").textContent = facts.filter(Boolean).join(" · ");
    byId("viewer-position").textContent = `${formatCount(this.position + 1)} of ${formatCount(this.list.length)}`;
  }

  showSide(candidates, leads, placements) {
    const hits = candidates.map((candidate) => this.button(candidate, describeCandidate(candidate)));
    byId("facts").replaceChildren(precursorFacts(this.precursor));
    byId("candidates").replaceChildren(...(hits.length ? hits : ["The search gave no hit."]));
    byId("leads").replaceChildren(...leads.map((lead) => this.button(lead, describeLead(lead))));
    byId("leads").parentElement.hidden = !leads.length;
    byId("placements").replaceChildren(...placements.map((each, index) => this.button(each, describePlacement(each, index))));
    byId("placements").parentElement.hidden = !placements.length;
  }

  button(candidate, details) {
    const name = html("span", { class: "peptide" }, peptideNodes(candidate.peptidoform));
    const button = html(
      "button",
      { type: "button", class: "candidate", onclick: () => this.choose(candidate) },
      name,
      details,
    );
    this.buttons.set(candidate, button);
    return button;
  }
}
