/* A table that can be searched, sorted and turned page by page. Its elements' ids start with `prefix`. */

const RANK_ORDER = ["AAA", "AA", "A", "A-", "a", "B", "C"];

/** A column has a `title`, a `value` to sort by, and may have its own `cell`, a `style`, and `falling` to start high. */
const textColumn = (title, key, more = {}) => ({ title, value: (row) => row[key], ...more });
const numberColumn = (title, key, format = formatNumber, more = {}) =>
  textColumn(title, key, { cell: (row) => format(row[key]), style: "number", ...more });
const countColumn = (title, key) => numberColumn(title, key, formatCount, { falling: true });
const rankColumn = (title, key) => ({
  title,
  value: (row) => (row[key] ? RANK_ORDER.indexOf(row[key]) : null),
  cell: (row) => row[key],
});
const peptideColumn = (title, value) => ({
  title,
  value,
  cell: (row) => peptideNodes(value(row)),
  style: "peptide clipped",
});

const hasValues = (column, rows) => rows.some((row) => isGiven(column.value(row)));

/** Empty cells go last either way. */
function compareRows({ column, falling }) {
  return (one, other) => {
    const [first, second] = [column.value(one), column.value(other)];
    if (!isGiven(first) || !isGiven(second)) return isGiven(second) - isGiven(first);
    return (first < second ? -1 : first > second ? 1 : 0) * (falling ? -1 : 1);
  };
}

/** With `open`, the cell of the column that `opens` becomes a button, so that the keyboard reaches the row. */
function tableLine(columns, row, open) {
  const cells = columns.map((column) => {
    const content = (column.cell ?? column.value)(row);
    const button = open && column.opens && { type: "button", class: "open", "aria-label": `Open ${column.opens(row)}` };
    const title = column.style?.includes("clipped") ? column.value(row) : null;
    return html("td", { class: column.style, title }, button ? html("button", button, content) : content);
  });
  return html("tr", open ? { onclick: open, class: "opens" } : {}, cells);
}

const headingCell = (column, content) =>
  html("th", { scope: "col", class: column.style === "number" ? "number" : null }, content);

/** `matches(row, words)` filters. `opener(rows, position)` gives what a click on a row does, or nothing. */
class PagedTable {
  constructor({ prefix, pageRows, noun, matches, opener }) {
    Object.assign(this, { pageRows, noun, matches, opener, part: (name) => byId(prefix + name) });
    this.part("search").addEventListener("input", () => this.refresh());
    this.part("page-back").addEventListener("click", () => this.showPage(this.page - 1));
    this.part("page-on").addEventListener("click", () => this.showPage(this.page + 1));
  }

  /** Columns without any value are left out. */
  show(allRows, columns, order) {
    Object.assign(this, { allRows, order, columns: columns.filter((each) => each.opens || hasValues(each, allRows)) });
    this.part("table-head").replaceChildren(...this.columns.map((column) => this.heading(column)));
    this.refresh();
  }

  heading(column) {
    const sort = () => {
      this.order = { column, falling: this.order?.column === column ? !this.order.falling : Boolean(column.falling) };
      this.refresh();
    };
    return headingCell(column, html("button", { type: "button", onclick: sort }, column.title));
  }

  refresh() {
    const words = this.part("search").value.toLowerCase().split(/\s+/).filter(Boolean);
    this.rows = this.allRows.filter((row) => this.matches(row, words));
    if (this.order) this.rows.sort(compareRows(this.order));
    this.columns.forEach((column, index) => {
      const direction = this.order?.column !== column ? "none" : this.order.falling ? "descending" : "ascending";
      this.part("table-head").children[index].setAttribute("aria-sort", direction);
    });
    this.showPage(0);
  }

  showPage(page) {
    const [first, last] = [page * this.pageRows, Math.min(this.rows.length, (page + 1) * this.pageRows)];
    const line = (row, index) => tableLine(this.columns, row, this.opener(this.rows, first + index));
    this.page = page;
    this.part("table-body").replaceChildren(...this.rows.slice(first, last).map(line));
    this.part("page-back").disabled = page === 0;
    this.part("page-on").disabled = last === this.rows.length;
    this.part("page-range").textContent = last
      ? `${formatCount(first + 1)} to ${formatCount(last)} of ${formatCount(this.rows.length)}`
      : `No ${this.noun} matches.`;
  }
}

/** A `matches` that wants every word somewhere in the row's texts. */
const matchesTexts = (textsOf) => (row, words) =>
  words.every((word) => (row.searchText ??= textsOf(row).join("\n").toLowerCase()).includes(word));
