/* The embedded precursors with their candidates, scans and leads, as embedded.py packs them. */

function toRecords(table) {
  const columns = Object.entries(table);
  return (columns[0]?.[1] ?? []).map((_, row) => Object.fromEntries(columns.map(([name, cells]) => [name, cells[row]])));
}

/** A function that gives the records of the table which share this key with its argument. */
function groupedBy(key, table) {
  const groups = new Map();
  for (const record of toRecords(table)) {
    if (!groups.has(record[key])) groups.set(record[key], []);
    groups.get(record[key]).push(record);
  }
  return (owner) => groups.get(owner[key]) ?? [];
}

function once(make) {
  let made;
  return () => (made ??= make());
}

const PRECURSORS = toRecords(DATA.precursors);
const PRECURSOR_BY_NUMBER = new Map(PRECURSORS.map((row) => [row.precursor, row]));
const candidatesOf = groupedBy("precursor", DATA.candidates);
const leadsOf = groupedBy("precursor", DATA.leads);
const scanRecordsOf = groupedBy("precursor", DATA.scans);

function decodeBytes(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < binary.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes.buffer;
}

const allPeaks = once(() => ({
  mz: new Float32Array(decodeBytes(DATA.peaks.mz)),
  heights: new Int16Array(decodeBytes(DATA.peaks.heights)),
}));

/** A height is the square root of the intensity's share of the base peak, negative for the intact precursor. */
function scansOf(precursor) {
  return scanRecordsOf(precursor).map((record) => {
    const heights = allPeaks().heights.subarray(record.first, record.first + record.kept);
    return {
      ...record,
      mz: allPeaks().mz.subarray(record.first, record.first + record.kept),
      intensity: Array.from(heights, (height) => (height / DATA.peaks.fullHeight) ** 2),
      isIntact: Array.from(heights, (height) => height < 0),
      tolerance: DATA.tolerances[precursor.run_index][record.kind],
    };
  });
}

/** `modifications` is `position:mass:name`, joined by `;`. Residues count from 1, and the N-terminus is 0. */
function peptideOf({ sequence, modifications, charge }) {
  const masses = [...sequence].map((letter) => DATA.residues[letter] ?? 0);
  const losses = masses.map(() => 0);
  const modified = new Set();
  let unplaced = 0;
  for (const [, position, kind] of modifications.matchAll(/(-?\d+):([^;]*)/g)) {
    const index = +position === DATA.positions.cTerminus ? masses.length - 1 : Math.max(0, position - 1);
    if (+position === DATA.positions.unplaced) unplaced += parseFloat(kind);
    else {
      masses[index] += parseFloat(kind);
      losses[index] += DATA.labileLosses[kind];
      modified.add(index);
    }
  }
  const mass = masses.reduce((sum, each) => sum + each, DATA.ions.water + unplaced);
  return { sequence, masses, losses, mass, charge: Math.max(1, charge), hasWater: true, modified };
}

const hasScan = (precursor) => precursor.scan >= 0;
const placeOf = (precursor) => (hasScan(precursor) ? `Scan ${precursor.scan}` : `Query ${precursor.query}`);
