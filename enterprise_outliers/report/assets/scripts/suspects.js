// The table of the points above the threshold. All are sorted, and a page of them is shown.

const FIRST_PAGE = 25;
const PRINTED = 200;
const LONGEST_UNBROKEN = 16; // characters

function cellText(column, row) {
  const value = column.values[row];
  if (column.texts) return column.texts[value] ?? `${column.label} are in outliers.csv.`;
  if (Number.isNaN(value)) return "";
  if (!Number.isFinite(value)) return value > 0 ? "\u221e" : "\u2212\u221e";
  const fixed = column.decimals !== null && Math.abs(value) < 1e9;
  if (fixed) return withMinus(value.toFixed(column.decimals));
  return withMinus(Math.abs(value) < 1e9 ? String(Number(value.toPrecision(5))) : value.toExponential(3));
}

class Suspects {
  constructor(root, explorer) {
    const { columns, score } = explorer.points;
    Object.assign(this, { explorer, shown: FIRST_PAGE, descending: true });
    this.columns = columns.filter((column) => !column.bulky);
    this.bulky = columns.filter((column) => column.bulky);
    this.sortColumn = this.columns.find((column) => column.values === score);
    this.table = root.querySelector("table");
    this.status = root.querySelector("p span");
    this.more = root.querySelector("p button");

    const headings = this.columns.map((column) => html("th", { class: column.texts ? "text" : "number" }, column.label));
    headings[this.columns.indexOf(this.sortColumn)].setAttribute("aria-sort", "descending");
    this.table.append(html("thead", {}, html("tr", {}, ...headings)));
    sortOnClick(this.table, (number, descending) => {
      Object.assign(this, { sortColumn: this.columns[number], descending });
      this.draw();
    });
    this.more.addEventListener("click", () => {
      this.shown += Math.min(3 * this.shown, 1000);
      this.draw();
    });
  }

  draw(shown = this.shown) {
    const { values, texts } = this.sortColumn;
    const keyOf = texts ? (row) => texts[values[row]] : (row) => values[row];
    const { tieBreak } = this.explorer.points;
    const worstFirst = this.explorer.suspectRows().sort((a, b) => Math.abs(tieBreak[b]) - Math.abs(tieBreak[a]));
    const rows = sortedBy(worstFirst, keyOf, this.descending);
    for (const body of [...this.table.tBodies]) body.remove();
    this.table.append(...rows.slice(0, shown).map((row) => this.entry(row)));
    this.table.hidden = !rows.length;
    this.more.hidden = rows.length <= shown;
    this.status.textContent = rows.length > shown ? `The first ${thousands(shown)} of ${thousands(rows.length)}.` : "";
    if (!rows.length) this.status.textContent = "None is above the threshold.";
  }

  /** One point: a row of cells, and a line of its own for each bulky column. */
  entry(row) {
    const cells = this.columns.map((column) => {
      const text = cellText(column, row);
      return html("td", { class: !column.texts ? "number" : text.length > LONGEST_UNBROKEN ? "text" : "" }, text);
    });
    const body = html("tbody", {}, html("tr", {}, ...cells));
    for (const text of this.bulky.map((column) => cellText(column, row)).filter(Boolean)) {
      body.append(html("tr", { class: "bulky" }, html("td"), html("td", { colspan: cells.length - 1 }, text)));
    }
    body.addEventListener("pointerenter", () => this.explorer.point(row));
    body.addEventListener("pointerleave", () => this.explorer.point(null));
    return body;
  }
}
