/* Drawing one precursor: the sequence with its cleavages, the tag, CAD above, ExD mirrored below, and MS3. */

const FIGURE = { width: 960, left: 62, right: 944, ms3Height: 130, errorHeight: 44, trimmings: 245, ms3Glimpse: 70 };
const SMALL = { "font-size": 11, fill: COLOUR.muted };

/** Flags point towards the end of the peptide that the fragment holds. */
function drawSequence(peptide, labels, middle) {
  const count = peptide.sequence.length;
  const pitch = Math.min(34, (FIGURE.right - FIGURE.left) / count);
  const first = (FIGURE.left + FIGURE.right - pitch * count) / 2;
  const reach = { y: -15, z: -23, b: 15, c: 23 };
  const seen = new Set(labels.filter(({ ion }) => ion.bond).map(({ ion }) => `${ion.letter} ${ion.bond}`));
  const flags = [..."zcyb"].flatMap((letter) =>
    [...peptide.sequence].map((_, bond) => {
      const tip = (reach[letter] < 0 ? 1 : -1) * Math.min(8, pitch / 2);
      const d = `M${at(first + pitch * bond, middle)}v${reach[letter]}l${tip},${Math.sign(reach[letter]) * 4}`;
      return (
        seen.has(`${letter} ${bond}`) &&
        svg("path", { d, fill: "none", stroke: COLOUR.ions[letter], "stroke-width": 1.8 })
      );
    }),
  );
  const size = Math.min(20, pitch * 0.9);
  const letters = [...peptide.sequence].map((letter, index) => {
    const x = first + pitch * (index + 0.5);
    return [
      peptide.modified.has(index) && svg("circle", { cx: x, cy: middle, r: size * 0.64, fill: COLOUR.modified }),
      svgText(x, middle + size * 0.36, letter, { ...CENTRED, "font-size": size }),
    ];
  });
  const key = [..."zycb"].filter((letter) => labels.some(({ ion }) => ion.bond && ion.letter === letter));
  const keyAt = { z: -19, y: -8, b: 15, c: 26 };
  const names = key.map((letter) =>
    svgText(first - 10, middle + keyAt[letter], letter, { ...CENTRED, "font-size": 11, fill: COLOUR.ions[letter] }),
  );
  return svg("g", { class: "sequence" }, letters, flags, names);
}

/** The tag as a ruler over the singly charged y ions that it was read from. Crosses mark masses that `conflicting` lacks. */
function drawTag(tag, conflicting, tolerance, x, y, bottom) {
  const places = tag.masses.map((mass) => x(mass + DATA.ions.proton));
  const inView = (place) => Math.min(x.end, Math.max(x.start, place));
  const steps = tag.steps.map((step, index) => {
    const [from, to] = [inView(places[index]), inView(places[index + 1])];
    const text = svgText((from + to) / 2, y - 5, shorten(step, to - from + 4, 11), { ...CENTRED, "font-size": 11 });
    return to > from && svg("g", {}, svg("title", {}, step), svgLine(from, y, to, y, COLOUR.ink), text);
  });
  const rungs = places.map((place, index) => {
    if (place !== inView(place)) return null;
    if (!tag.measured[index]) return svgLine(place, y - 4, place, y + 4, COLOUR.ink);
    const isMissed = conflicting && !isYMass(conflicting, tag.masses[index], tolerance);
    const colour = isMissed ? COLOUR.missed : COLOUR.ink;
    const mark = isMissed
      ? svg("path", {
          d: `M${at(place - 4, y - 4)}l8,8m0,-8l-8,8`,
          stroke: colour,
          "stroke-width": 2.2,
          class: "missed",
        })
      : svg("circle", { cx: place, cy: y, r: 2.8, fill: colour });
    return [svgLine(place, y, place, bottom, colour, { "stroke-dasharray": "1 4", "stroke-opacity": 0.55 }), mark];
  });
  return svg(
    "g",
    { class: "tag" },
    svgText(x.start - 8, y + 4, "RST", { ...SMALL, "text-anchor": "end" }),
    steps,
    rungs,
  );
}

function scanCaption(scan) {
  const kept = scan.kept < scan.peaks ? `, tallest ${scan.kept} of ${formatCount(scan.peaks)} peaks` : "";
  return `${scan.kind}${scan.scan >= 0 ? `, scan ${scan.scan}` : ""}${scan.peaks ? kept : ", no peaks"}`;
}

function drawErrors(annotated, x, top) {
  const inPpm = annotated.every(({ scan }) => scan.tolerance.highResolution);
  const unit = (daltons, mz) => (inPpm ? (daltons / mz) * 1e6 : daltons);
  const errors = annotated.flatMap(({ scan, labels }) =>
    labels
      .filter(({ ion, isotope }) => ion.bond && !isotope)
      .map(({ peak, ion }) => ({ ion, error: unit(scan.mz[peak] - ion.mz, ion.mz) })),
  );
  const widest = Math.max(...errors.map(({ error }) => Math.abs(error)), inPpm ? 5 : 0.1);
  const step = tickStep(widest, 4);
  const limit = +(Math.ceil(widest / step) * step).toPrecision(3);
  const y = linearScale(-limit, limit, top + FIGURE.errorHeight - 4, top + 4);
  const dots = errors.filter(({ ion }) => ion.mz >= x.low && ion.mz <= x.high);
  return [
    svgLine(x.start, y(0), x.end, y(0), COLOUR.pale),
    dots.map(({ ion, error }) => svg("circle", { cx: x(ion.mz), cy: y(error), r: 2.2, fill: colourOf(ion) })),
    leftAxis(
      y,
      x.start,
      [-limit, limit].map((value) => ({ value, text: formatNumber(value) })),
      inPpm ? "Δ ppm" : "Δ Da",
      20,
    ),
  ];
}

const mzAxis = (x, y) => [
  bottomAxis(
    x,
    y,
    roundTicks(x.low, x.high, 14).map(({ value }) => ({ value, text: String(value) })),
  ),
  svgText(x.start - 24, y + 18, "m/z", { "text-anchor": "end", "font-style": "italic" }),
];

function fullRange(scans, extra = []) {
  const ends = [...scans.flatMap(({ mz }) => (mz.length ? [mz[0], mz.at(-1)] : [])), ...extra];
  if (!ends.length) return [0, 1000];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const margin = Math.max(5, (high - low) * 0.03);
  return [Math.max(0, low - margin), high + margin];
}

function readMs3(scan, candidate) {
  if (scan.is_sps || !candidate || candidate.isLead)
    return { labels: [], what: scan.is_sps ? ": a reporter-ion scan" : "" };
  const peptide = peptideOf(candidate);
  const { ion, labels } = annotateMs3(peptide, scan, scan.precursor_mz, candidate.ms3_ions);
  return { labels, what: ion ? `: ${ionText(ion)}, ${pieceOf(peptide, ion).sequence}` : ": no ion of this candidate" };
}

function drawMs3(scan, candidate, top, drawn) {
  const { labels, what } = readMs3(scan, candidate);
  const isolated = isGiven(scan.precursor_mz) ? `, of m/z ${scan.precursor_mz.toFixed(2)}` : "";
  const x = linearScale(...fullRange([scan]), FIGURE.left, FIGURE.right);
  const base = top + FIGURE.ms3Height;
  return [
    svgText(x.start, top + 8, `${scanCaption(scan)}${isolated}${what}`, { "font-size": 12, "font-weight": "bold" }),
    drawScan({ scan, labels }, x, base, top + LABEL.headroom + 10, drawn),
    mzAxis(x, base),
  ];
}

/** The MS2 scans fill the room; the top of an MS3 scan is left in sight below them. */
function peakHeight(ms2Scans, hasMs3, room) {
  const spare = room - FIGURE.trimmings - (hasMs3 ? FIGURE.ms3Glimpse : 0);
  return Math.min(420, Math.max(250, spare)) / Math.max(1, ms2Scans);
}

/** Returns the figure, the m/z scale of its MS2 scans, the height that they end at, and the peaks drawn. */
function drawPrecursor({ precursor, candidate, scans, range, room }) {
  const peptide = candidate && peptideOf(candidate);
  const tag = DATA.tags[precursor.precursor];
  const annotated = scans
    .filter(({ kind }) => kind !== "MS3")
    .map((scan) => ({ scan, labels: peptide ? annotate(peptide, scan) : [], telling: candidate?.telling }));
  const x = linearScale(...range, FIGURE.left, FIGURE.right);
  const heading = candidate ? `${candidate.heading ?? candidate.peptidoform}, ${candidate.charge}+` : "No candidate";
  const caption = annotated.map(({ scan }) => scanCaption(scan)).join("; ");
  const nodes = [
    svgText(x.start, 16, shorten(heading, x.end - x.start - textWidth(caption, 11) - 60), { "font-weight": "bold" }),
    svgText(x.end, 16, caption, { ...SMALL, "text-anchor": "end" }),
    peptide &&
      drawSequence(
        peptide,
        annotated.flatMap(({ labels }) => labels),
        54,
      ),
  ];
  const drawn = [];
  const tagY = peptide ? 104 : 48;
  const height = peakHeight(annotated.length, scans.length > annotated.length, room);
  const base = tagY + (tag ? 6 : -20) + LABEL.headroom + height;
  const conflicting = candidate?.rst_verdict !== "confirmed" && peptide;
  if (tag) nodes.push(drawTag(tag, conflicting, DATA.tolerances[precursor.run_index].tag, x, tagY, base));
  nodes.push(annotated.map((each, index) => drawScan(each, x, base, base + (index ? height : -height), drawn)));
  let bottom = base + (annotated.length > 1 ? height + LABEL.headroom : 8);
  if (peptide) {
    nodes.push(drawErrors(annotated, x, bottom));
    bottom += FIGURE.errorHeight;
  }
  nodes.push(mzAxis(x, bottom));
  const zoomableTo = (bottom += 26);
  for (const scan of scans.filter(({ kind }) => kind === "MS3")) {
    nodes.push(drawMs3(scan, candidate, bottom + 14, drawn));
    bottom += FIGURE.ms3Height + 40;
  }
  return { figure: svgFigure(FIGURE.width, bottom, `Spectra of ${heading}`, nodes), x, zoomableTo, drawn };
}
