/* The table of protein groups, and the dialog with one group's coverage, peptides and sites. */

const PROTEINS = toRecords(DATA.proteins);
const peptidesOf = groupedBy("group", DATA.proteinPeptides);
const RESIDUES_IN_A_BLOCK = 10;
const MAP = { width: 960, margin: 14, lane: 7, mostLanes: 12 };

const contaminantBadge = (protein) => protein.contaminant && badge("contaminant", "decoy");
const formatPercent = (value) => (isGiven(value) ? `${value.toFixed(value < 10 ? 1 : 0)}%` : "");

function coverageBar({ coverage }) {
  if (!isGiven(coverage)) return "";
  return [formatPercent(coverage), html("span", { class: "meter" }, html("span", { style: `width:${coverage}%` }))];
}

const PROTEIN_COLUMNS = [
  textColumn("Protein", "protein", { style: "clipped", opens: (row) => row.protein }),
  {
    title: "Description",
    value: (row) => row.description || (row.contaminant ? "contaminant" : ""),
    cell: (row) => [contaminantBadge(row), row.description],
    style: "clipped wide",
  },
  countColumn("Peptides", "peptides"),
  countColumn("PSMs", "psms"),
  textColumn("Coverage", "coverage", { cell: coverageBar, style: "number", falling: true }),
  rankColumn("Best rank", "best_rank"),
  numberColumn("q-value", "q_value", formatRate),
];

const isPlaced = ({ start }) => start > 0;
const stopOf = ({ start, sequence }) => start + sequence.length;
const spanOf = (peptide) => (isPlaced(peptide) ? `${peptide.start}–${stopOf(peptide) - 1}` : "");

const PEPTIDE_COLUMNS = [
  { ...peptideColumn("Peptide", (row) => row.peptidoform), style: "peptide clipped wide", opens: (row) => row.peptidoform },
  { title: "Residues", value: spanOf },
  countColumn("PSMs", "psms"),
  rankColumn("Best rank", "rank"),
  numberColumn("Engine score", "engine_score"),
  numberColumn("q-value", "q_value", formatRate),
  { title: "Shared", value: (row) => (row.shared ? "with another group" : "") },
];

/** Each peptide is a bar over the protein, in the first lane where it fits. */
function drawCoverage(protein, peptides, open) {
  const bars = peptides.filter(isPlaced).map((peptide) => ({ peptide, start: peptide.start, stop: stopOf(peptide) }));
  if (!bars.length) return "";
  const length = Math.max(protein.length ?? 0, ...bars.map(({ stop }) => stop - 1));
  const x = linearScale(1, length + 1, MAP.margin, MAP.width - MAP.margin);
  const laneEnds = [];
  for (const bar of bars.sort((one, other) => one.start - other.start)) {
    const free = laneEnds.findIndex((end) => end <= bar.start);
    bar.lane = free >= 0 ? free : Math.min(laneEnds.length, MAP.mostLanes - 1);
    laneEnds[bar.lane] = bar.stop;
  }
  const base = laneEnds.length * MAP.lane + 8;
  const stretch = ({ start, stop }) => ({ x: x(start), width: Math.max(1, x(stop) - x(start) - 0.5) });
  const peptideBar = (bar) =>
    svg(
      "rect",
      { ...stretch(bar), y: base - (bar.lane + 1) * MAP.lane - 2, height: MAP.lane - 2, class: "peptide-bar" },
      svg("title", {}, `${bar.peptide.peptidoform}, ${spanOf(bar.peptide)}`),
    );
  const ticks = roundTicks(1, length, 12).filter(({ value }) => Number.isInteger(value));
  return svgFigure(
    MAP.width,
    base + 42,
    `Coverage of ${protein.protein}`,
    bars.map((bar) => fillNode(peptideBar(bar), { onclick: () => open(bar.peptide)?.() }, [])),
    svg("rect", { ...stretch({ start: 1, stop: length + 1 }), y: base, height: 12, fill: COLOUR.pale }),
    bars.map((bar) => svg("rect", { ...stretch(bar), y: base, height: 12, fill: COLOUR.ions.b })),
    bottomAxis(x, base + 16, ticks.map(({ value }) => ({ value, text: formatCount(value) }))),
  );
}

/** The sequence in blocks of ten, with covered residues bold and localised sites shaded. */
function sequenceNodes({ sequence }, peptides, sites) {
  const covered = new Uint8Array(sequence.length);
  for (const peptide of peptides.filter(isPlaced)) covered.fill(1, peptide.start - 1, stopOf(peptide) - 1);
  const modified = new Map(sites.filter((site) => site.localised).map((site) => [site.position - 1, site.modification]));
  const letters = [...sequence].map((letter, index) =>
    covered[index] ? html(modified.has(index) ? "mark" : "b", { title: modified.get(index) }, letter) : letter,
  );
  const starts = letters.map((_, index) => index).filter((index) => index % RESIDUES_IN_A_BLOCK === 0);
  return starts.map((start) =>
    html("span", { "data-start": String(start + 1) }, letters.slice(start, start + RESIDUES_IN_A_BLOCK)),
  );
}

function plainTable(allColumns, rows, opener) {
  const columns = allColumns.filter((column) => hasValues(column, rows));
  const head = html("tr", {}, columns.map((column) => headingCell(column, column.title)));
  const lines = rows.map((row) => tableLine(columns, row, opener(row)));
  return html("table", { class: "listing" }, html("thead", {}, head), html("tbody", {}, lines));
}

function showProtein(protein, viewer) {
  const peptides = peptidesOf(protein).sort((one, other) => one.start - other.start);
  const sites = SITES.filter((site) => site.protein === protein.protein);
  const held = peptides.filter(({ precursor }) => PRECURSOR_BY_NUMBER.has(precursor));
  const open = (peptide) => viewer.opener(held, held.indexOf(peptide));
  const others = (accessions) => accessions.split(";").filter((name) => name && name !== protein.protein).join("; ");
  const hint = peptides.some(isPlaced)
    ? !protein.length && "The protein's length is not known, so the map ends at its last peptide. Pass the FASTA file for coverage."
    : "The search gives no positions. Pass the FASTA file to see a coverage map.";
  byId("protein-title").replaceChildren(protein.protein, " ", contaminantBadge(protein) || "");
  const parts = [
    html("p", {}, protein.description),
    factList([
      ["Evidence", `${countOf(protein.peptides, "sequence")}, ${countOf(protein.psms, "PSM")}`],
      ["q-value", formatRate(protein.q_value)],
      ["Coverage", isGiven(protein.coverage) ? `${formatPercent(protein.coverage)} of ${countOf(protein.length, "residue")}` : ""],
      ["Same peptides", others(protein.proteins)],
      ["Some of them", others(protein.subset_proteins)],
    ]),
    html("div", { id: "coverage" }, drawCoverage(protein, peptides, open)),
    hint && html("p", { class: "muted small" }, hint),
    protein.sequence && html("p", { class: "residues peptide" }, sequenceNodes(protein, peptides, sites)),
    html("h3", {}, "Peptides ", html("span", { class: "muted hint" }, "Click one to see its best spectrum")),
    html("div", { id: "protein-peptides", class: "scroll" }, plainTable(PEPTIDE_COLUMNS, peptides, open)),
    held.length < peptides.length &&
      html("p", { class: "muted small" }, "To stay small, this page lacks some spectra. postsearch plot draws any of them."),
    sites.length > 0 && [
      html("h3", {}, "Sites"),
      html("div", { class: "scroll" }, plainTable(SITE_COLUMNS.slice(1), sites, (site) => viewer.opener([site], 0))),
    ],
  ];
  byId("protein-content").replaceChildren(html("div", {}, parts));
  byId("protein-view").showModal();
  byId("protein-content").scrollTop = 0;
}

function showProteins(viewer) {
  const texts = (row) => [row.proteins, row.subset_proteins, row.description, ...peptidesOf(row).map(({ sequence }) => sequence)];
  const opener = (rows, position) => () => showProtein(rows[position], viewer);
  const table = new PagedTable({ prefix: "protein-", pageRows: 10, noun: "protein", matches: matchesTexts(texts), opener });
  table.show(PROTEINS, PROTEIN_COLUMNS);
  byId("close-protein").addEventListener("click", () => byId("protein-view").close());
}
