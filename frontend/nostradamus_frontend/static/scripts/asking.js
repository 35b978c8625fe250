// The form that starts a forecast: its horizon, its holidays, and a file of future values.

import { asForm, call, fetched } from "./api.js";
import { attempt } from "./forms.js";
import { refresh, toast } from "./regions.js";

const field = (id) => document.getElementById(id);

function markHorizon() {
  for (const chip of document.querySelectorAll("[data-horizon]")) chip.ariaPressed = chip.dataset.horizon === field("horizon").value;
}

async function offerRegions(country) {
  const select = field("region");
  select.length = 1;
  select.parentElement.hidden = true;
  const regions = await (await fetched(`/holiday-regions?${new URLSearchParams({ country })}`)).json();
  if (field("country").value !== country) return;
  select.length = 1;
  select.append(...regions.map(([code, name]) => new Option(name, code)));
  select.parentElement.hidden = !regions.length;
}

function addFuture(input) {
  const [future] = input.files;
  input.value = "";
  attempt(input.form, async () => {
    await call("POST", `/datasets/${input.dataset.dataset}/rows`, asForm({ future }));
    await refresh();
    toast(`The future values in ${future.name} were added.`, 4000);
  });
}

document.addEventListener("click", ({ target }) => {
  if (!target.dataset.horizon) return;
  field("horizon").value = target.dataset.horizon;
  markHorizon();
});
document.addEventListener("input", ({ target }) => target.id === "horizon" && markHorizon());
document.addEventListener("change", ({ target }) => {
  if (target.id === "country") offerRegions(target.value).catch((error) => toast(error.message, 4000));
  if (target.id === "country" || target.id === "region") target.form.elements.holidays.value = field("region").value || field("country").value;
  if (target.id === "future" && target.files.length) addFuture(target);
});
