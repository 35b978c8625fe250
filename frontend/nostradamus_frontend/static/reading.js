// Corrects how a dataset is read. Only what the user changed is sent, so the rest stays open to guessing.

import { call } from "./api.js";
import { attempt } from "./forms.js";
import { refresh, toast } from "./regions.js";

const changed = (select) => !select.selectedOptions[0].defaultSelected;
const unset = (names) => Object.fromEntries(names.map((name) => [name, null]));

function corrections(form) {
  const selects = [...form.querySelectorAll("select")].filter(changed);
  const settings = Object.fromEntries(selects.filter(({ name }) => name).map(({ name, value }) => [name, value || null]));
  const lists = JSON.parse(form.dataset.lists);
  // Another sheet has other columns, and another encoding spells them differently.
  if ("sheet" in settings || "encoding" in settings) return { ...settings, ...unset(Object.keys(lists)) };
  const moved = selects.filter(({ dataset }) => "column" in dataset);
  for (const { dataset, value } of moved) {
    for (const option in lists) lists[option] = lists[option].filter((column) => column !== dataset.column);
    lists[value]?.push(dataset.column);
  }
  return moved.length ? { ...settings, ...lists } : settings;
}

function read(form, changes) {
  return attempt(form, async () => {
    await call("PATCH", `/datasets/${form.dataset.dataset}`, changes);
    await refresh();
    toast("The file was read again.", 3000);
  });
}

document.addEventListener("submit", async (event) => {
  const form = document.getElementById("correct");
  const changes = corrections(form);
  const pending = Object.keys(changes).length > 0;
  if (event.target === form) {
    event.preventDefault();
    if (pending) read(form, changes);
    else toast("Change a role or a setting first.", 3000);
  } else if (event.target.id === "ask" && pending) {
    // Forecasting now would silently ignore the corrections.
    event.preventDefault();
    event.stopPropagation();
    event.target.querySelector(".problem").textContent = "Your corrections are not applied yet. Press “Read it again” first.";
  }
}, true);

document.addEventListener("click", ({ target }) => {
  if (target.dataset.undo) read(target.form, unset(target.dataset.undo.split(" ")));
});

document.addEventListener("change", ({ target }) => {
  if (target.form?.id === "correct") document.getElementById("apply").classList.add("primary");
});
