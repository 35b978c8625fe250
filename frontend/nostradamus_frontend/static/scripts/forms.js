// <form data-call="POST /jobs" data-then="/forecasts/{id}"> sends its fields to a REST route as JSON, then
// goes to that address, or refreshes the page if it names none.

import { briefly, call } from "./api.js";
import { refresh, toast } from "./regions.js";

// The fields that have a value. A repeated one becomes a list.
export function filled(form) {
  const data = new FormData(form);
  // Of two fields marked data-paired, an empty one keeps its place while the other has a value.
  const kept = (name, values) => (form.querySelector(`[data-paired][name="${name}"]`) && values.some(Boolean) ? values : values.filter(Boolean));
  const entries = [...new Set(data.keys())].map((name) => [name, kept(name, data.getAll(name))]);
  // A checkbox sends nothing when it is off, so data-off says what that means.
  const off = [...form.elements].filter((field) => field.matches("[data-off]:not(:checked)")).map((box) => [box.name, [box.dataset.off]]);
  const given = [...entries, ...off].filter(([, values]) => values.length);
  return Object.fromEntries(given.map(([name, values]) => [name, values.length > 1 ? values : values[0]]));
}

// Cells that mean "no value" are typed with semicolons between them, because one may hold a comma.
export const marks = (text) => text.split(";").map((mark) => mark.trim());

// Marks the form as busy during the work, and shows in it what went wrong. Resolves to whether all went well.
export async function attempt(form, work) {
  if (form.ariaBusy === "true") return false;
  const problem = form.querySelector(".problem");
  const say = problem ? (message) => (problem.textContent = message) : toast;
  say("");
  form.ariaBusy = "true";
  try {
    await work();
    return true;
  } catch (error) {
    say(error.message);
    problem?.scrollIntoView({ block: "nearest" });
    return false;
  } finally {
    form.ariaBusy = null;
  }
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.dataset.call) return;
  event.preventDefault();
  attempt(form, async () => {
    const [method, path] = form.dataset.call.split(" ");
    const answer = await call(method, path, method === "DELETE" ? undefined : filled(form));
    const replaced = form.querySelector("[data-instead-of]")?.dataset.insteadOf;
    if (replaced) await call("PATCH", `/jobs/${replaced}`, { follow: false });
    if (answer?.based_on && form.dataset.then) await briefly(answer);
    form.closest("dialog")?.close();
    form.dispatchEvent(new CustomEvent("answered", { detail: answer, bubbles: true }));
    if (form.dataset.then) location.assign(form.dataset.then.replace("{id}", answer?.id));
    else await refresh();
  });
});

document.addEventListener("change", ({ target }) => target.closest("form[data-on-change]")?.requestSubmit());

// The browser cannot point at a faulty field that is folded away.
document.addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
