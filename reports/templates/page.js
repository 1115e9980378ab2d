"use strict";
const table = document.getElementById("table");
const filters = document.getElementById("filters");
const results = [...table.tBodies]; // Each holds a summary row and a row of details.

function setOpen(result, open) {
  result.rows[1].hidden = !open;
  result.querySelector("button").setAttribute("aria-expanded", open);
}

function applyFilters() {
  const { text, ...chosen } = Object.fromEntries(new FormData(filters));
  const words = text.toLowerCase().split(/\s+/);
  for (const result of results) {
    const content = result.textContent.toLowerCase();
    result.hidden = !(
      Object.entries(chosen).every(([name, value]) => !value || result.dataset[name] === value) &&
      words.every((word) => content.includes(word))
    );
  }
  const shown = results.filter((result) => !result.hidden).length;
  document.getElementById("count").textContent = `${shown} of ${results.length} shown`;
}

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const value = (result) => {
    const cell = result.rows[0].cells[heading.cellIndex];
    return Number(cell.dataset.order ?? cell.textContent);
  };
  table.append(...results.sort((a, b) => sign * (value(a) - value(b))));
}

function reveal(hash) {
  const result = results.find((candidate) => `#${candidate.id}` === hash);
  if (!result) return;
  if (result.hidden) {
    filters.reset();
    applyFilters();
  }
  setOpen(result, true);
  result.scrollIntoView();
}

document.addEventListener("click", ({ target }) => {
  const heading = target.closest("#table th");
  const summary = target.closest(".summary");
  if (heading) sortBy(heading);
  else if (summary) setOpen(summary.parentNode, summary.nextElementSibling.hidden);
  else reveal(target.closest("a")?.hash);
});
filters.addEventListener("input", applyFilters);
filters.addEventListener("submit", (event) => event.preventDefault());
window.addEventListener("hashchange", () => reveal(location.hash));
applyFilters();
reveal(location.hash);
