/* Drawing one scan's peaks and their labels. */

const LABEL = { height: 13, headroom: 30, mostLifts: 3 };
const CENTRED = { "text-anchor": "middle" };

const colourOf = (ion) => COLOUR.ions[ion.letter];

function ionLabel(ion, x, y) {
  const shifted = (text, dy) => svg("tspan", { dy, "font-size": 9 }, text);
  const lowered = ion.length ? 3 : 0;
  const parts = [ion.letter, ion.length > 0 && shifted(String(ion.length), lowered)];
  if (ion.suffix) parts.push(svg("tspan", { dy: -lowered, "font-size": 10 }, ion.suffix));
  if (ion.charge > 1 || ion.letter === "M") parts.push(shifted(`${ion.charge}+`, ion.suffix ? -5 : -5 - lowered));
  return svgText(x, y, parts, {
    ...CENTRED,
    "font-size": 12,
    fill: colourOf(ion),
    class: "ion",
    "data-ion": ionText(ion),
  });
}

/** Peaks are scaled to the tallest fragment in view; a taller precursor is cut off. */
function visiblePeaks(scan, x) {
  const peaks = [];
  for (let peak = firstAtOrAbove(scan.mz, x.low); scan.mz[peak] <= x.high; peak++) peaks.push(peak);
  const tallest = (among) => Math.max(0, ...among.map((peak) => scan.intensity[peak]));
  const full = tallest(peaks.filter((peak) => !scan.isIntact[peak])) || tallest(peaks);
  return peaks.map((peak) => ({
    peak,
    x: x(scan.mz[peak]),
    share: Math.min(1, scan.intensity[peak] / full),
    isCut: scan.intensity[peak] > full,
  }));
}

/** The nearest place for a label that is clear of other labels and of labelled peaks; `out` counts from the baseline. */
function freePlace(peak, half, taken, coloured, fullHeight) {
  for (let lift = 0; lift <= (peak.label.ion.satelliteOf ? 1 : LABEL.mostLifts); lift++) {
    const out = peak.share * fullHeight + 9 + LABEL.height * lift;
    if (out > fullHeight + LABEL.headroom - 5) break;
    for (const x of [peak.x, peak.x - half, peak.x + half]) {
      const hitsLabel = taken.some(
        (box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.out - out) < LABEL.height - 0.1,
      );
      const hitsPeak = coloured.some(
        (other) => Math.abs(other.x - x) < half - 0.5 && other.share * fullHeight > out - 6,
      );
      if (!hitsLabel && !hitsPeak && x - half > FIGURE.left && x + half < FIGURE.width) return { x, half, out, lift };
    }
  }
  return null;
}

/** The tallest peaks are labelled first. A label that finds no room appears at a closer zoom. */
function placeLabels(peaks, base, full) {
  const [taken, outward, fullHeight] = [[], Math.sign(full - base), Math.abs(full - base)];
  const isMinor = ({ label }) => Boolean(label.ion.satelliteOf);
  const coloured = peaks.filter(({ label }) => label);
  const named = coloured.filter(({ label }) => !label.isotope);
  return named
    .sort((one, other) => isMinor(one) - isMinor(other) || other.share - one.share)
    .map((peak) => {
      // Forms of one fragment that differ by a hydrogen share a label until the zoom parts them.
      const { letter, length, charge } = peak.label.ion;
      const fragment = `${letter} ${length} ${charge}`;
      if (taken.some((box) => box.fragment === fragment && Math.abs(box.peakX - peak.x) < 4)) return null;
      const place = freePlace(peak, textWidth(ionText(peak.label.ion), 9.5) / 2 + 2, taken, coloured, fullHeight);
      if (!place) return null;
      taken.push({ ...place, fragment, peakX: peak.x });
      const [tip, middle] = [peak.share * fullHeight + 2, place.out].map((out) => base + outward * out);
      const leader = svgLine(peak.x, tip, place.x, middle - outward * 7, colourOf(peak.label.ion), {
        "stroke-width": 0.7,
        "stroke-dasharray": "1 2",
      });
      return [place.lift > 0 && leader, ionLabel(peak.label.ion, place.x, middle + 3)];
    });
}

/** One scan from its baseline at `base` to full height at `full`. Its peaks are added to `drawn`, for the pointer. */
function drawScan({ scan, labels, telling = [] }, x, base, full, drawn) {
  const y = linearScale(0, 100, base, full);
  const labelOf = new Map(labels.map((label) => [label.peak, label]));
  const peaks = visiblePeaks(scan, x).map((peak) => ({ ...peak, label: labelOf.get(peak.peak) }));
  drawn.push({ scan, peaks, top: Math.min(base, full), bottom: Math.max(base, full) });
  const stem = (peak) =>
    `M${at(peak.x, base)}V${y(100 * peak.share).toFixed(1)}${peak.isCut ? "m-3,-2l6,-3m-6,7l6,-3" : ""}`;
  const stems = (chosen, stroke, width) =>
    chosen.length > 0 && svg("path", { d: chosen.map(stem).join(""), stroke, "stroke-width": width, fill: "none" });
  const ticks = [50, 100].map((value) => ({ value, text: String(value) }));
  const isTelling = ({ peak }) => telling.some((each) => each.kind === scan.kind && each.peak === peak);
  const shading = { "stroke-width": 7, "stroke-opacity": 0.55, class: "telling" };
  const band = (peak) => svgLine(peak.x, base, peak.x, full, COLOUR.modified, shading);
  return svg(
    "g",
    { class: "scan", "data-kind": scan.kind },
    peaks.filter(isTelling).map(band),
    stems(
      peaks.filter(({ label }) => !label),
      COLOUR.grey,
      1,
    ),
    Object.entries(COLOUR.ions).map(([letter, colour]) =>
      stems(
        peaks.filter(({ label }) => label?.ion.letter === letter),
        colour,
        1.5,
      ),
    ),
    placeLabels(peaks, base, full),
    svgLine(x.start, base, x.end, base, COLOUR.muted),
    leftAxis(y, x.start, ticks, `${scan.kind} (%)`, 20),
  );
}
