// Sorting and unfolding. The page reads the same without it.
"use strict";
(() => {
  const names = new Intl.Collator(undefined, { numeric: true });
  const empty = (text) => text === "" || text === "–";

  // A cell's first number, as in "1,200 (900 to 1,600)" or "< 0.001".
  const numberIn = (cell) => {
    const found = /^(< )?([−-]?\d[\d,]*(?:\.\d+)?(?:e[+−-]\d+)?)(?![\d-])/.exec(cell.textContent.trim());
    if (!found || cell.matches("th.text")) return NaN;
    return Number(found[2].replaceAll(",", "").replaceAll("−", "-")) * (found[1] ? 0.5 : 1);
  };

  const sort = (head) => {
    const body = head.closest("table").tBodies[0];
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of head.parentElement.cells) other.removeAttribute("aria-sort");
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rows = [...body.rows].map((row) => {
      const cell = row.cells[head.cellIndex];
      return { row, text: cell ? cell.textContent.trim() : "", number: cell ? numberIn(cell) : NaN };
    });
    rows.sort((a, b) =>
      empty(a.text) - empty(b.text) ||
      isNaN(a.number) - isNaN(b.number) ||
      sign * (isNaN(a.number) ? names.compare(a.text, b.text) : a.number - b.number));
    body.append(...rows.map((each) => each.row));
  };

  for (const head of document.querySelectorAll("thead th")) {
    if (!(head.closest("table").tBodies[0]?.rows.length > 1)) continue;
    const button = document.createElement("button");
    button.append(...head.childNodes);
    if (!button.textContent.trim()) button.setAttribute("aria-label", "Sort by name");
    head.append(button);
    head.addEventListener("click", () => sort(head));
  }

  const folds = [...document.querySelectorAll("details")];
  const all = document.createElement("button");
  const unfold = (open) => {
    for (const fold of folds) fold.open = open;
    all.textContent = open ? "Fold all detail" : "Unfold all detail";
    all.onclick = () => unfold(!open);
  };
  if (folds.length) {
    unfold(false);
    document.getElementById("contents")?.append(all);
  }
  addEventListener("beforeprint", () => unfold(true));
})();
