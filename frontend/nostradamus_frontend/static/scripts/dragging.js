// What a drag over a chart leads to: a zoom fetches the points that were thinned out, and a pick is ignored.

import { show } from "./actions.js";
import { pageAt, toast } from "./regions.js";

const DAY = 86_400;
const latest = new WeakMap();

function addressWith(name, value) {
  const address = new URL(location);
  address.searchParams.set(name, value);
  return address;
}

// The server draws the same page again, with every point of the stretch that it has room for.
document.addEventListener("zoomed", async ({ target: chart, detail: range }) => {
  const address = addressWith("zoom", range.join());
  latest.set(chart, address);
  try {
    const plots = [...(await pageAt(address)).querySelectorAll(".plot")];
    const twin = plots.find((plot) => plot.ariaLabel === chart.plot.ariaLabel);
    if (!twin || latest.get(chart) !== address) return;
    chart.detail = twin.nextElementSibling.textContent;
    chart.draw();
  } catch (error) {
    toast(error.message, 4000);
  }
});

function ignore(ends) {
  const lines = JSON.parse(document.getElementById("ignoring").dataset.lines);
  const only = new FormData(document.getElementById("stretch")).getAll("series");
  show(addressWith("ignore", [...lines, [...ends, ...only].join("..")].join("\n")));
}

document.addEventListener("picked", ({ detail: [first, last] }) => {
  const step = Number(document.getElementById("ignoring").dataset.step);
  if (!step) return ignore([Math.ceil(first), Math.floor(last)]);
  // Plotly writes 2020-03-15 10:30:00.123, as far as it needs to.
  const length = step >= DAY ? "2020-03-15".length : step >= 60 ? "2020-03-15 10:30".length : "2020-03-15 10:30:00".length;
  ignore([first, last].map((end) => end.slice(0, length)));
});

document.addEventListener("submit", (event) => {
  if (event.target.id !== "stretch") return;
  event.preventDefault();
  ignore([event.target.elements.first.value, event.target.elements.last.value]);
});

document.addEventListener("toggle", ({ target }) => target.closest("[data-picks]")?.querySelector("forecast-chart").draw?.(), true);
