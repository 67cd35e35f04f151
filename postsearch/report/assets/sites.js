/* The table of modification sites, and the rival placements that the viewer offers. */

const SITES = toRecords(DATA.sites);
const placementRecordsOf = groupedBy("precursor", DATA.placements);
const MOST_IONS_NAMED = 8;

const siteName = (site) => (site.position > 0 ? site.residue + site.position : "unplaced");

const SITE_COLUMNS = [
  textColumn("Protein", "protein", { style: "clipped narrow" }),
  { title: "Site", value: (site) => site.position, cell: siteName, opens: siteName },
  textColumn("Modification", "modification", { style: "clipped narrow" }),
  peptideColumn("Peptide", (site) => site.localised_peptidoform),
  numberColumn("PSMs", "psms", formatNumber, { falling: true }),
  numberColumn("Site score", "site_score", formatFixed(1), { falling: true }),
  numberColumn("FLR", "flr"),
  textColumn("Evidence", "evidence"),
  textColumn("Status", "localised", {
    cell: ({ localised }) => (localised ? badge("localised", "accepted") : badge("doubtful", "plain")),
    falling: true,
  }),
];

function showSites(viewer) {
  const texts = (site) => [site.protein, siteName(site), site.modification, site.localised_peptidoform];
  const opener = (rows, position) => viewer.opener(rows, position);
  const table = new PagedTable({ prefix: "site-", pageRows: 10, noun: "site", matches: matchesTexts(texts), opener });
  table.show(SITES, SITE_COLUMNS);
}

/** The fragments of `own` that match a peak which `other` leaves unexplained. */
function ionsAgainst(own, other, scans) {
  return scans.flatMap((scan) => {
    const explained = new Set(annotate(peptideOf(other), scan).map(({ peak }) => peak));
    const telling = annotate(peptideOf(own), scan).filter(({ peak, ion, isotope }) => ion.bond && !isotope && !explained.has(peak));
    return telling.map(({ peak, ion }) => ({ kind: scan.kind, peak, ion }));
  });
}

/** The best placement is set against the second, and every other against the best. */
function placementsOf(precursor) {
  const [winner] = candidatesOf(precursor);
  const scans = scansOf(precursor).filter(({ kind }) => kind !== "MS3");
  const placements = placementRecordsOf(precursor).map((record) => ({ ...winner, ...record }));
  if (placements.length < 2) return [];
  return placements.map((own, index) => ({ ...own, telling: ionsAgainst(own, placements[index ? 0 : 1], scans) }));
}

function describePlacement({ lag, telling }, index) {
  const names = [...new Set(telling.map(({ ion }) => ionText(ion)))];
  const named = names.slice(0, MOST_IONS_NAMED).join(", ") + (names.length > MOST_IONS_NAMED ? ", …" : "");
  const ions = names.length ? `Ions that the ${index ? "best" : "next"} lacks: ${named}` : "No ion of its own";
  return [index ? `${formatFixed(1)(lag)} behind the best` : "Best", ions].map((text) => html("span", { class: "scores" }, text));
}
