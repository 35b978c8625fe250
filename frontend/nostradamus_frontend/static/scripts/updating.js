// "Add new data": sends the file, has the forecast made again, and opens that.

import { asForm, briefly, call } from "./api.js";
import { attempt } from "./forms.js";
import { refresh, toast, toastLater } from "./regions.js";

async function add(form) {
  const [file, future] = ["file", "future"].map((name) => form.elements[name].files[0]);
  if (!file && !future) throw new Error("Choose a file first.");
  const address = `/datasets/${form.dataset.dataset}`;
  const before = await call("GET", address);
  const after = await call("POST", `${address}/rows`, asForm({ file, future }));
  const known = new Set(before.notes.map((note) => note.text));
  const news = after.notes.map((note) => note.text).filter((text) => !known.has(text)).join(" ") || "The new data was added.";
  if (after.version === before.version) throw new Error(news);
  if ("stay" in form.dataset) {
    form.closest("dialog").close();
    await refresh();
    return toast(news, 10_000);
  }
  let next = `${address}/latest`;
  if (form.dataset.refresh) {
    const job = await call("POST", "/jobs", { based_on: form.dataset.refresh }).catch((error) => {
      refresh();
      throw new Error(`The data was added, but the forecast could not be updated. ${error.message}`);
    });
    await briefly(job);
    next = `/forecasts/${job.id}`;
  }
  toastLater(news);
  location.assign(next);
}

// A file dropped anywhere while the dialog is open is meant for it.
for (const type of ["dragover", "drop"]) {
  document.addEventListener(type, (event) => {
    const chooser = document.querySelector('#add[open] [name="file"]');
    if (!chooser || event.target.matches?.("input")) return;
    event.preventDefault();
    if (type === "drop") chooser.files = event.dataTransfer.files;
  });
}

document.addEventListener("submit", (event) => {
  if (!event.target.closest("#add")) return;
  event.preventDefault();
  attempt(event.target, () => add(event.target));
});
