// Sorts a table by the column whose heading is pressed. Empty values go last either way.

document.addEventListener("click", ({ target }) => {
  const heading = target.closest("[data-sort]")?.closest("th");
  if (!heading) return;
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.children) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";

  const body = heading.closest("table").tBodies[0];
  const compare = (...rows) => {
    const [a, b] = rows.map((row) => row.cells[heading.cellIndex]);
    if (!heading.matches(".number")) return sign * a.textContent.trim().localeCompare(b.textContent.trim(), [], { numeric: true });
    const [x, y] = [a.dataset.value, b.dataset.value];
    return !x - !y || sign * (x - y);
  };
  body.append(...[...body.rows].sort(compare));
});
