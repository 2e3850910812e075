// Sort a table by any column, and filter its rows.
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
  const sortable = (head) => {
    const button = document.createElement("button");
    // A unit's name stays a link, beside the button.
    if (!head.querySelector("a")) button.append(...head.childNodes);
    if (!button.textContent.trim()) button.setAttribute("aria-label", `Sort by ${head.textContent.trim() || "name"}`);
    head.append(button);
    head.addEventListener("click", (event) => event.target.closest("a") || sort(head));
  };

  const FEW_ROWS = 5;
  // Without case, accents, or the marks that set a name's direction.
  const folded = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f\p{Cf}]/gu, "").toLowerCase().replaceAll("−", "-");

  const filterable = (table) => {
    const rows = [...table.tBodies[0].rows];
    const [box, input, count] = ["p", "input", "output"].map((tag) => document.createElement(tag));
    const figure = (n) => n.toLocaleString("en-GB");
    const part = table.hasAttribute("data-part") ? " This page holds only part of the table." : "";
    let texts;
    const filter = () => {
      const wanted = folded(input.value.trim());
      if (wanted) texts ??= rows.map((row) => folded([...row.cells].map((cell) => `${cell.textContent}\n${cell.title}`).join("\n")));
      rows.forEach((row, place) => { row.hidden = Boolean(wanted) && !texts[place].includes(wanted); });
      const shown = wanted ? `${figure(rows.filter((row) => !row.hidden).length)} of ` : "";
      count.textContent = `${shown}${figure(rows.length)} rows.${part}`;
    };
    Object.assign(input, { type: "search", placeholder: "Filter", ariaLabel: "Filter the table's rows", oninput: filter });
    box.className = "filter";
    box.append(input, count);
    (table.closest(".scroll") ?? table).before(box);
    filter();
  };

  const done = new WeakSet();
  const furnish = (table) => {
    const rows = table.tBodies[0]?.rows.length;
    if (done.has(table) || !(rows > 1)) return;
    done.add(table);
    for (const head of table.querySelectorAll("thead th")) sortable(head);
    if (rows > FEW_ROWS) filterable(table);
  };
  // There may be thousands of histories, so each is furnished only when it is opened.
  const furnishHistory = () => document.querySelectorAll(".histories > :target table").forEach(furnish);
  document.querySelectorAll("table:not(.histories table)").forEach(furnish);
  for (const event of ["load", "hashchange"]) addEventListener(event, furnishHistory);
})();
