/* Building HTML and SVG nodes. Text only ever enters the page as a text node, so users' text stays text. */

const DATA = JSON.parse(document.getElementById("report-data").textContent);
const COLOUR = DATA.colours;
const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

const byId = (id) => document.getElementById(id);
const isGiven = (value) => value !== null && value !== undefined && value !== "";

function fillNode(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (isGiven(value)) node.setAttribute(name, typeof value === "number" ? +value.toFixed(2) : value);
  }
  node.append(...children.flat(Infinity).filter((child) => isGiven(child) && child !== false));
  return node;
}

const html = (tag, attributes = {}, ...children) => fillNode(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  fillNode(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);

const svgText = (x, y, content, attributes = {}) => svg("text", { x, y, ...attributes }, content);

const svgLine = (x1, y1, x2, y2, stroke, attributes = {}) => svg("line", { x1, y1, x2, y2, stroke, ...attributes });

const at = (x, y) => `${x.toFixed(1)},${y.toFixed(1)}`;

/** A figure is styled by attributes alone, so that a saved copy looks the same in any program. */
function svgFigure(width, height, description, ...children) {
  const look = { "font-family": "Arial, Helvetica, sans-serif", "font-size": 13, fill: COLOUR.ink };
  const frame = { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": description };
  return svg("svg", { ...frame, ...look }, svg("rect", { width, height, fill: "#fff" }), children);
}

/** Near enough for Arial, and known before the text is on the page. */
const textWidth = (text, size = 13) => String(text).length * size * 0.54;

function shorten(text, width, size = 13) {
  const fits = Math.floor(width / textWidth("x", size));
  return text.length <= fits ? text : `${text.slice(0, Math.max(0, fits - 1))}…`;
}

function svgFileText(figure) {
  const markup = new XMLSerializer().serializeToString(figure);
  // XML has no way to write these control characters, which a title may hold.
  return `<?xml version="1.0" encoding="UTF-8"?>\n${markup.replace(/[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g, " ")}`;
}

function saveSvg(figure, name) {
  const address = URL.createObjectURL(new Blob([svgFileText(figure)], { type: "image/svg+xml" }));
  html("a", { href: address, download: `${name}.svg` }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

const formatCount = (value) => value.toLocaleString("en-US");
const countOf = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
const withMinus = (text) => text.replace(/^-/, "−");
const formatFixed = (digits) => (value) => (isGiven(value) ? withMinus(value.toFixed(digits)) : "");

/** Three significant digits, without an exponent for ordinary sizes. */
function formatNumber(value) {
  if (!isGiven(value)) return "";
  if (value !== 0 && Math.abs(value) < 0.001) return withMinus(value.toExponential(1));
  return withMinus(String(Math.abs(value) >= 100 ? Math.round(value) : +value.toPrecision(3)));
}

/** A q-value or PEP far below any level is extrapolated, and its digits mean nothing. */
const formatRate = (value) => (isGiven(value) && value < 0.0001 ? "<0.0001" : formatNumber(value));
