// <form data-call="POST /jobs" data-then="/forecasts/{id}"> sends its fields to a REST route as JSON, then
// goes to that address, or refreshes the page if it names none.

import { call } from "./api.js";
import { refresh } from "./regions.js";

export function filled(form) {
  const data = new FormData(form);
  const entries = [...new Set(data.keys())].map((name) => [name, data.getAll(name).filter((value) => value !== "")]);
  return entries.filter(([, values]) => values.length).map(([name, values]) => [name, values.length > 1 ? values : values[0]]);
}

// Marks the form as busy during the work, and shows in it what went wrong. Resolves to whether all went well.
export async function attempt(form, work) {
  if (form.ariaBusy === "true") return false;
  const problem = form.querySelector(".problem");
  problem.textContent = "";
  form.ariaBusy = "true";
  try {
    await work();
    return true;
  } catch (error) {
    problem.textContent = error.message;
    problem.scrollIntoView({ block: "nearest" });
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
    const answer = await call(method, path, method === "DELETE" ? undefined : Object.fromEntries(filled(form)));
    if (form.dataset.then) location.assign(form.dataset.then.replace("{id}", answer?.id));
    else await refresh();
  });
});
