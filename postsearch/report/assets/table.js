/* The table of precursors, with its views and filters. */

const PAGE_ROWS = 25;

const firstLead = (key) => (row) => leadsOf(row)[0]?.[key];

const COLUMNS = {
  run: textColumn("Run", "run", { style: "clipped narrow" }),
  place: {
    title: PRECURSORS.some(hasScan) ? "Scan" : "Query",
    value: (row) => (hasScan(row) ? row.scan : row.query),
    style: "number",
    opens: placeOf,
  },
  peptide: peptideColumn("Peptide", (row) => row.peptidoform),
  charge: { title: "z", value: (row) => row.charge || null, style: "number" },
  mz: numberColumn("m/z", "precursor_mz", formatFixed(4)),
  proteins: textColumn("Proteins", "proteins", { style: "clipped narrow" }),
  engineScore: numberColumn("Engine score", "engine_score", formatNumber, { falling: true }),
  score: numberColumn("Final score", "score", formatFixed(2), { falling: true }),
  qValue: numberColumn("q-value", "q_value", formatRate),
  sScore: numberColumn("S", "s_score", formatNumber, { falling: true }),
  identifiable: numberColumn("Identifiable", "identifiable", formatFixed(2), { falling: true }),
  rank: rankColumn("Rank", "rank"),
  verdict: {
    title: "RST verdict",
    value: (row) => (row.rst_verdict in VERDICT_MARKS ? row.rst_verdict : ""),
    cell: (row) => verdictBadge(row.rst_verdict),
  },
  status: textColumn("Status", "status", { cell: statusBadge }),
  tag: textColumn("RST", "rst", { style: "peptide clipped" }),
  conflicting: peptideColumn("Conflicting hit", (row) => row.conflicting),
  conflictingScore: numberColumn("Its engine score", "conflicting_score", formatNumber, { falling: true }),
  replacement: peptideColumn("Won instead", (row) =>
    row.peptidoform === row.conflicting || row.status === "vetoed" ? "" : row.peptidoform,
  ),
  leadPeptide: peptideColumn("Candidate", firstLead("peptidoform")),
  leadShift: {
    title: "Shift (Da)",
    value: firstLead("mass_shift"),
    cell: (row) => formatFixed(4)(firstLead("mass_shift")(row)),
    style: "number",
  },
  leadSites: { title: "Sites", value: firstLead("sites"), style: "clipped narrow" },
  leadName: { title: "May be", value: firstLead("modification"), style: "clipped narrow" },
};

const VIEWS = {
  all: {
    includes: () => true,
    columns: [
      "run",
      "place",
      "peptide",
      "charge",
      "mz",
      "proteins",
      "engineScore",
      "score",
      "qValue",
      "sScore",
      "rank",
      "verdict",
      "status",
    ],
  },
  conflicts: {
    includes: (row) => Boolean(row.conflicting),
    columns: ["run", "place", "conflicting", "conflictingScore", "tag", "sScore", "replacement", "rank", "status"],
    order: { column: COLUMNS.conflictingScore, falling: true },
  },
  leads: {
    includes: (row) => leadsOf(row).length > 0,
    columns: [
      "run",
      "place",
      "charge",
      "mz",
      "sScore",
      "identifiable",
      "tag",
      "leadPeptide",
      "leadShift",
      "leadSites",
      "leadName",
    ],
    order: { column: { value: (row) => leadsOf(row)[0].place }, falling: false },
  },
};

const FILTERS = { status: "status", rank: "rank", verdict: "rst_verdict", stratum: "stratum" };

const isWorthShowing = (name) => ({ run: DATA.tolerances.length > 1, score: DATA.hasOwnScore })[name] ?? true;

function searchText(row) {
  const leads = leadsOf(row).flatMap((lead) => [lead.peptidoform, lead.proteins, lead.modification]);
  const fields = [
    row.run,
    row.spectrum,
    row.sequence,
    row.peptidoform,
    row.conflicting,
    row.rst,
    describeProteins(row.proteins),
    ...leads,
  ];
  return fields.join("\n").toLowerCase();
}

function numbersOf(row) {
  const scans = scanRecordsOf(row).map(({ scan }) => scan);
  const accessions = row.proteins.split(/[;|]/).filter(Boolean).map(Number);
  return [hasScan(row) ? row.scan : row.query, ...scans, Math.floor(row.precursor_mz), ...accessions];
}

/** A whole number must be a whole scan, m/z or accession number: most titles hold any short run of digits. */
function matchesWord(row, word) {
  if (/^\d+$/.test(word)) return numbersOf(row).includes(+word);
  return (row.searchText ??= searchText(row)).includes(word) || Boolean(row.precursor_mz?.toFixed(4).startsWith(word));
}

function matchesFilters(row, words) {
  const passes = ([name, key]) => [row[key], ""].includes(byId(`filter-${name}`).value);
  return Object.entries(FILTERS).every(passes) && words.every((word) => matchesWord(row, word));
}

class PrecursorTable extends PagedTable {
  constructor(viewer) {
    const opener = (rows, position) => () => viewer.open(rows, position, this.view);
    super({ prefix: "", pageRows: PAGE_ROWS, noun: "precursor", matches: matchesFilters, opener });
    this.tabs = [...document.querySelectorAll("[data-view]")];
    for (const tab of this.tabs) this.fillTab(tab);
    for (const [name, key] of Object.entries(FILTERS)) this.fillFilter(byId(`filter-${name}`), key);
    this.showView("all");
  }

  fillTab(tab) {
    const counts = new Set([PRECURSORS.filter(VIEWS[tab.dataset.view].includes).length, +tab.dataset.total]);
    tab.append(` (${[...counts].map(formatCount).join(" of ")})`);
    tab.addEventListener("click", () => this.showView(tab.dataset.view));
  }

  fillFilter(select, key) {
    const values = [...new Set(PRECURSORS.map((row) => row[key]))].filter(isGiven).sort();
    if (key === "rank") values.sort((one, other) => RANK_ORDER.indexOf(one) - RANK_ORDER.indexOf(other));
    select.append(...values.map((value) => html("option", { value }, value)));
    select.parentElement.hidden = values.length < 2;
    select.addEventListener("change", () => this.refresh());
  }

  showView(name) {
    for (const tab of this.tabs) tab.setAttribute("aria-pressed", tab.dataset.view === name);
    for (const note of document.querySelectorAll("[data-view-note]")) note.hidden = note.dataset.viewNote !== name;
    const { includes, columns, order } = VIEWS[name];
    this.view = name;
    this.show(PRECURSORS.filter(includes), columns.filter(isWorthShowing).map((column) => COLUMNS[column]), order);
  }
}
