"use strict";

// Some fifty sheets of paper.
const MOST_PRINTED = 2000;
// As the report writes them: 1,234 or 2.5e-05 or >99.9%.
const NUMBER = /^[<>]?-?\d[\d,]*(\.\d+)?(e[-+]\d+)?%?$/;
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;

function numberIn(text) {
  const nudge = { ">": 1e-9, "<": -1e-9 }[text[0]] ?? 0;
  return Number(text.replace(/[<>,%]/g, "")) + nudge;
}

// Empty cells come last in either direction.
function sorted(rows, column, direction) {
  const filled = rows.filter((row) => row.cells[column]);
  const isNumeric = filled.every((row) => NUMBER.test(row.cells[column]));
  const keyOf = isNumeric ? numberIn : (text) => text;
  const compare = isNumeric ? (a, b) => a - b : inNaturalOrder;
  const keyed = filled.map((row) => ({ row, key: keyOf(row.cells[column]) }));
  keyed.sort((a, b) => direction * compare(a.key, b.key));
  return [...keyed.map(({ row }) => row), ...rows.filter((row) => !row.cells[column])];
}

// The rows that have every word, first those in which each word is a whole cell: A1 before A12.
function matching(rows, query) {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const found = rows.filter((row) => words.every((word) => row.text.includes(word)));
  const isExact = (row) => words.every((word) => row.text.includes(`\t${word}\t`));
  return [...found.filter(isExact), ...found.filter((row) => !isExact(row))];
}

// Only a page of rows is ever in the document, which keeps a long table quick.
class SearchedTable {
  constructor(root) {
    this.find = (selector) => root.querySelector(selector);
    const data = this.find("script");
    this.perPage = Number(data.dataset.perPage);
    this.rows = JSON.parse(data.textContent).map((cells) => ({
      cells,
      text: `\t${cells.join("\t").toLowerCase()}\t`,
    }));
    this.headings = [...root.querySelectorAll("th")];
    this.headings.forEach((heading, column) => {
      const button = document.createElement("button");
      button.textContent = heading.textContent;
      button.addEventListener("click", () => this.sortBy(column));
      heading.replaceChildren(button);
    });
    this.find("input").addEventListener("input", () => this.search());
    this.find(".previous").addEventListener("click", () => this.show(this.first - this.perPage));
    this.find(".next").addEventListener("click", () => this.show(this.first + this.perPage));
    window.addEventListener("beforeprint", () => this.show(0, MOST_PRINTED));
    window.addEventListener("afterprint", () => this.show(0));
    this.find(".controls").hidden = false;
    this.search();
  }

  sortBy(column) {
    const chosen = this.headings[column];
    const isRising = chosen.getAttribute("aria-sort") !== "ascending";
    for (const heading of this.headings) heading.removeAttribute("aria-sort");
    chosen.setAttribute("aria-sort", isRising ? "ascending" : "descending");
    this.rows = sorted(this.rows, column, isRising ? 1 : -1);
    this.search();
  }

  search() {
    this.found = matching(this.rows, this.find("input").value);
    this.show(0);
  }

  show(first, count = this.perPage) {
    this.first = first;
    const shown = this.found.slice(first, first + count);
    const body = this.find("tbody");
    body.replaceChildren();
    for (const { cells } of shown) {
      const line = body.insertRow();
      for (const cell of cells) line.insertCell().textContent = cell;
    }
    const end = first + shown.length;
    const [from, to, all] = [first + 1, end, this.found.length].map((n) => n.toLocaleString("en"));
    this.find("[role=status]").textContent = end ? `${from} to ${to} of ${all}` : "Nothing found";
    this.find(".previous").disabled = first === 0;
    this.find(".next").disabled = end === this.found.length;
  }
}

for (const root of document.querySelectorAll(".searched")) new SearchedTable(root);
