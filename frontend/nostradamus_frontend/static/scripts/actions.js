// What links and buttons do on any page: change the view in place, open a dialog, copy a snippet.

import { refresh, toast } from "./regions.js";

export async function show(address, { replace = false, reveal } = {}) {
  if (address) history[replace ? "replaceState" : "pushState"](null, "", address);
  document.body.classList.add("loading");
  try {
    await refresh();
    toast("");
    if (reveal) document.getElementById(reveal)?.scrollIntoView({ block: "nearest" });
  } catch (error) {
    toast(error.message);
  } finally {
    document.body.classList.remove("loading");
  }
}

// Typing in a form with data-swap changes the address's parameters.
let typing;
function filter(event) {
  const form = event.target.closest("form[data-swap]");
  if (!form) return;
  event.preventDefault();
  clearTimeout(typing);
  typing = setTimeout(() => {
    const address = new URL(location);
    address.searchParams.delete("page");
    for (const [name, value] of new FormData(form)) address.searchParams.set(name, value);
    show(address, { replace: true });
  }, 150);
}

// The dialog's form takes over the data attributes of the button that opens it.
function openDialog({ dialog: id, name, ...settings }) {
  const dialog = document.getElementById(id);
  const form = dialog.querySelector("form");
  form.reset();
  for (const key of Object.keys(form.dataset)) delete form.dataset[key];
  Object.assign(form.dataset, settings);
  dialog.querySelector(".problem").textContent = "";
  const named = dialog.querySelector("[data-named]");
  named[named.matches("input") ? "value" : "textContent"] = name;
  dialog.showModal();
  named.select?.();
}

async function copy(button) {
  const text = button.closest(".snippet").querySelector("pre");
  getSelection().selectAllChildren(text);
  try {
    await navigator.clipboard.writeText(text.textContent);
    toast("Copied.", 2000);
  } catch {
    // Browsers keep the clipboard from pages that are served without HTTPS.
    toast("Selected. Press Ctrl+C or ⌘C to copy it.", 5000);
  }
}

document.addEventListener("click", (event) => {
  const control = event.target.closest("a[data-swap], [data-dialog], [data-close], [data-copy]");
  if (!control) return;
  if (control.dataset.dialog) openDialog(control.dataset);
  else if (control.matches("[data-close]")) control.closest("dialog").close();
  else if (control.matches("[data-copy]")) copy(control);
  else if (!(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)) {
    event.preventDefault();
    show(control.href, { reveal: control.dataset.reveal });
  }
});
// A link to a field opens whatever it is folded into.
document.addEventListener("click", ({ target }) => {
  const id = target.closest('a[href^="#"]')?.hash.slice(1);
  if (id) document.getElementById(id)?.closest("details")?.setAttribute("open", "");
});
document.addEventListener("input", filter);
document.addEventListener("submit", filter);
addEventListener("popstate", () => show());

// A list with unfinished forecasts keeps itself up to date.
setInterval(() => {
  if (!document.hidden && document.querySelector("[data-unfinished]")) refresh().catch(() => {});
}, 2500);
