/* Labelling a scan's peaks with a candidate's ions: the twin of ions.py, whose rules it is given. */

const toleranceAt = (tolerance, mz) => tolerance.da + tolerance.ppm * 1e-6 * mz;

const ionText = (ion) => `${ion.letter}${ion.length || ""}${ion.suffix}${ion.charge > 1 ? ` ${ion.charge}+` : ""}`;

/** Give each ion the tallest peak within the tolerance, unless an earlier ion has it. */
function annotate(peptide, scan) {
  const labels = new Map();
  const found = new Set();
  for (const ion of [...precursorIons(peptide, scan), ...fragmentIons(peptide, scan)]) {
    if (ion.satelliteOf && !found.has(`${ion.satelliteOf} ${ion.length} ${ion.charge}`)) continue;
    const peak = tallestNear(scan, ion.mz);
    if (peak < 0 || labels.has(peak)) continue;
    labels.set(peak, { peak, ion, isotope: 0 });
    found.add(`${ion.letter}${ion.suffix} ${ion.length} ${ion.charge}`);
  }
  if (scan.tolerance.highResolution) {
    for (const { ion } of [...labels.values()]) {
      for (let isotope = 1; isotope <= DATA.ions.isotopes; isotope++) {
        const peak = tallestNear(scan, ion.mz + (isotope * DATA.ions.isotopeStep) / ion.charge);
        if (peak < 0) break;
        if (!labels.has(peak)) labels.set(peak, { peak, ion, isotope });
      }
    }
  }
  return [...labels.values()].sort((one, other) => one.peak - other.peak);
}

/** The ion that the MS3 score took this scan for, and the labels of that ion's own fragments. */
function annotateMs3(peptide, scan, isolatedMz, scored) {
  const distance = (ion) => Math.abs(ion.mz - isolatedMz);
  const ions = scored.split(";").map((name) => isolatedIon(peptide, name));
  const near = ions.filter((ion) => ion && distance(ion) <= DATA.ions.isolationReach);
  const [ion] = near.sort((one, other) => distance(one) - distance(other));
  return { ion, labels: ion ? annotate(pieceOf(peptide, ion), scan) : [] };
}

function isolatedIon(peptide, name) {
  const parts = name.match(`^${DATA.ions.ms3Ion}$`);
  if (!parts) return null;
  const { proton, water } = DATA.ions;
  const [letter, size] = [parts[1], +parts[2]];
  if (letter === "M-") {
    const { charge, mass } = peptide;
    return { letter: "M", length: 0, suffix: `−${size}`, charge, mz: (mass - size) / charge + proton };
  }
  const residues = letter === "b" ? peptide.masses.slice(0, size) : [...peptide.masses.slice(-size), water];
  const charge = Math.max(1, parts[3].length);
  return { letter, length: size, suffix: "", charge, mz: residues.reduce((sum, mass) => sum + mass) / charge + proton };
}

/** Whether a neutral mass is one of the peptide's y ions, with a labile modification on or off. */
function isYMass(peptide, mass, tolerance) {
  const yType = DATA.ions.types.CAD.find((kind) => kind.letter === "y" && !kind.suffix);
  return [...fragments(peptide, yType, true)].some((y) => Math.abs(y.mass - mass) <= toleranceAt(tolerance, mass));
}

function pieceOf(peptide, ion) {
  const span = { b: [0, ion.length], y: [-ion.length], M: [0] }[ion.letter];
  return {
    sequence: peptide.sequence.slice(...span),
    masses: peptide.masses.slice(...span),
    losses: peptide.losses.slice(...span),
    mass: (ion.mz - DATA.ions.proton) * ion.charge,
    charge: 1,
    hasWater: ion.letter !== "b",
  };
}

function* precursorIons(peptide, scan) {
  const { proton, hydrogen, water } = DATA.ions;
  const ion = (suffix, charge, mass) => ({
    letter: "M",
    length: 0,
    suffix,
    charge,
    mz: mass / charge + proton,
    bond: 0,
  });
  const { charge, mass } = peptide;
  yield ion("", charge, mass);
  if (scan.activation === "ExD") {
    for (let left = charge - 1; left > 0; left--) yield ion("•", left, mass + (charge - left) * hydrogen);
    return;
  }
  for (const [suffix, loss] of [...stripped(peptide.losses), ["−H2O", water]]) yield ion(suffix, charge, mass - loss);
}

function* fragmentIons(peptide, scan) {
  const isExd = scan.activation === "ExD";
  const most = DATA.ions.mostCharges[scan.tolerance.highResolution ? "high" : "low"];
  const highestCharge = Math.min(most, Math.max(1, peptide.charge - isExd));
  const kinds = DATA.ions.types[scan.activation].filter(
    (kind) => peptide.charge <= kind.highestPrecursor || (kind.letter === "b" && scan.supplemental === "HCD"),
  );
  for (const satellites of [false, true]) {
    for (let charge = 1; charge <= highestCharge; charge++) {
      for (const kind of kinds.filter((each) => Boolean(each.satelliteOf) === satellites)) {
        for (const { bond, length, suffix, mass } of fragments(peptide, kind, !isExd && !satellites)) {
          if (length < 2 * charge - 1) continue;
          const mz = mass / charge + DATA.ions.proton;
          const satelliteOf = kind.satelliteOf;
          yield { letter: kind.letter, length, suffix, charge, mz, bond: satellites ? 0 : bond, satelliteOf };
        }
      }
    }
  }
}

function* fragments(peptide, kind, withLosses) {
  const count = peptide.masses.length;
  const [masses, losses] = [peptide.masses, peptide.losses].map((list) =>
    kind.nTerminal ? list : [...list].reverse(),
  );
  const shift = kind.shift - (kind.nTerminal || peptide.hasWater ? 0 : DATA.ions.water);
  let residues = 0;
  for (let length = 1; length < count; length++) {
    residues += masses[length - 1];
    const bond = kind.nTerminal ? length : count - length;
    if (kind.stopsAtProline && peptide.sequence[bond] === "P") continue;
    yield { bond, length, suffix: kind.suffix, mass: residues + shift };
    if (!withLosses) continue;
    for (const [suffix, loss] of stripped(losses.slice(0, length))) {
      yield { bond, length, suffix, mass: residues + shift - loss };
    }
  }
}

/** The loss of one labile group, of two, and so on. */
function stripped(losses) {
  let total = 0;
  return losses.filter((loss) => loss > 0).map((loss) => [`−${Math.round((total += loss))}`, total]);
}

function tallestNear(scan, mz) {
  const width = toleranceAt(scan.tolerance, mz);
  let tallest = -1;
  for (let peak = firstAtOrAbove(scan.mz, mz - width); scan.mz[peak] <= mz + width; peak++) {
    if (tallest < 0 || scan.intensity[peak] > scan.intensity[tallest]) tallest = peak;
  }
  return tallest;
}

function firstAtOrAbove(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}
