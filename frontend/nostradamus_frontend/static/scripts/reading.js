// Changes how a dataset is read, by the three questions or by correcting it.
// Only what the user changed is sent, so the rest stays open to guessing.

import { call } from "./api.js";
import { attempt, marks } from "./forms.js";
import { refresh, toast } from "./regions.js";

// These decide which columns there are, so the roles are guessed afresh when one of them changes.
const LAYOUT = ["sheet", "encoding", "separator", "header_row"];

const changed = (field) => (field.options ? !field.selectedOptions[0].defaultSelected : field.value !== field.defaultValue);
const unset = (names) => Object.fromEntries(names.map((name) => [name, null]));

function corrections(form) {
  const fields = [...form.querySelectorAll("select, input")].filter(changed);
  const settings = Object.fromEntries(fields.filter(({ name }) => name).map(({ name, value }) => [name, value || null]));
  if (settings.missing_values) settings.missing_values = marks(settings.missing_values);
  const lists = JSON.parse(form.dataset.lists);
  if (LAYOUT.some((name) => name in settings)) return { ...settings, ...unset(Object.keys(lists)) };
  const moved = fields.filter(({ dataset }) => "column" in dataset);
  for (const { dataset, value } of moved) {
    for (const option in lists) lists[option] = lists[option].filter((column) => column !== dataset.column);
    lists[value]?.push(dataset.column);
  }
  // A column that is chosen by hand is forecast as it is.
  const plain = moved.some(({ value }) => value === "target") ? { multiply_by: null } : {};
  return moved.length ? { ...settings, ...lists, ...plain } : settings;
}

let reading = Promise.resolve();

// Changes take turns, so that one made while another is on its way is not lost.
function read(form, changes) {
  const work = async () => {
    await call("PATCH", `/datasets/${form.dataset.dataset}`, changes);
    await refresh();
    if (form.id === "correct") toast("The file was read again.", 3000);
  };
  document.body.classList.add("reading");
  const mine = reading.then(() => attempt(document.getElementById(form.id), work));
  reading = mine;
  return mine.finally(() => reading === mine && document.body.classList.remove("reading"));
}

document.addEventListener("submit", async (event) => {
  const form = document.getElementById("correct");
  const changes = corrections(form);
  const pending = Object.keys(changes).length > 0;
  if (event.target === form) {
    event.preventDefault();
    if (pending) read(form, changes);
    else toast("Change a role or a setting first.", 3000);
  } else if (event.target.id === "ask" && document.body.matches(".reading")) {
    event.preventDefault();
    event.stopPropagation();
    toast("The file is being read again. Check the chart, then press Forecast.", 4000);
  } else if (event.target.id === "ask" && pending) {
    // Forecasting now would silently ignore the corrections.
    event.preventDefault();
    event.stopPropagation();
    event.target.querySelector(".problem").textContent = "Your corrections are not applied yet. Press “Read it again” first.";
  }
}, true);

document.addEventListener("click", ({ target }) => {
  if (target.dataset.undo) read(target.form, unset(target.dataset.undo.split(" ")));
  if (target.dataset.reading) read(target.form, JSON.parse(target.dataset.reading));
});

document.addEventListener("change", async ({ target }) => {
  if (target.form?.id === "questions" && !(await read(target.form, JSON.parse(target.value)))) target.form.reset();
  if (target.form?.id === "correct") document.getElementById("apply").classList.add("primary");
});
