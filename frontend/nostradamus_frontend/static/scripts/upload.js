// The home page: sends a file that was chosen, dropped, pasted or picked from the samples, then opens it.

import { call, fetched } from "./api.js";
import { attempt, filled, marks } from "./forms.js";

const [form, chooser, cells, hints, sending] = ["upload", "file", "cells", "hints", "sending"].map((id) => document.getElementById(id));
const progress = form.querySelector("progress");
let refused; // kept, so that it can be sent again with hints

function showShare(file, share) {
  sending.textContent = `${share < 1 ? "Sending" : "Reading"} ${file.name}…`;
  if (share < 1) progress.value = share;
  else progress.removeAttribute("value");
}

function send(getFile, options = {}) {
  attempt(form, async () => {
    form.scrollIntoView({ block: "nearest" });
    const file = await getFile();
    const { largest } = form.dataset;
    if (file.size > largest * 2 ** 20) throw new Error(`${file.name} is over the limit of ${largest} MB. Zip it, or leave out some columns.`);
    const body = new FormData();
    body.append("file", file);
    for (const [name, value] of Object.entries(options)) {
      for (const each of name === "missing_values" ? marks(value) : [value]) body.append(name, each);
    }
    showShare(file, 0);
    try {
      location.assign(`/datasets/${(await call("POST", "/datasets", body, (share) => showShare(file, share))).id}`);
    } catch (error) {
      refused = file;
      hints.hidden = error.status !== 422 || !file.size;
      throw error;
    }
  });
}

function sendCells() {
  send(() => {
    if (!cells.value.trim()) throw new Error("Paste some cells into the box first.");
    return new File([cells.value], "Pasted cells.tsv");
  });
}

chooser.addEventListener("change", () => {
  const [file] = chooser.files;
  chooser.value = ""; // so that choosing the same file again, once mended, counts as a change
  if (file) send(() => file);
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (refused) send(() => refused, filled(form));
});

document.getElementById("use-cells").addEventListener("click", sendCells);

document.addEventListener("paste", ({ target, clipboardData }) => {
  if (target.closest?.("input, textarea") || document.querySelector("dialog[open]")) return;
  // A spreadsheet also puts a picture of the cells on the clipboard, so text comes first.
  const [text, file] = [clipboardData.getData("text/plain"), clipboardData.files[0]];
  if (text.trim().includes("\n")) {
    cells.value = text;
    cells.closest("details").open = true;
    sendCells();
  } else if (file) send(() => file);
});

for (const button of document.querySelectorAll("[data-sample]")) {
  const { sample, file } = button.dataset;
  button.addEventListener("click", () => send(async () => new File([await (await fetched(`/samples/${sample}`)).blob()], file)));
}

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files") || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    form.classList.toggle("receiving", type === "dragover");
    if (type !== "drop") return;
    const files = [...event.dataTransfer.files];
    send(() => {
      if (files.length !== 1) throw new Error("Drop one file at a time. To forecast several series, put them in one table.");
      return files[0];
    });
  });
}
