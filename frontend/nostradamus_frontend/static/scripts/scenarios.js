// "What if": makes a scenario from a change to the plan, or from a file, and opens it.

import { asForm, briefly, call, fetched } from "./api.js";
import { attempt, filled } from "./forms.js";

async function open(job) {
  await briefly(job);
  location.assign(`/forecasts/${job.id}${location.search}`);
}

function described({ column, how, value }, soFar) {
  const signed = /^[-+−]/.test(value) ? value : `+${value}`;
  return `${soFar && `${soFar}, `}${column} ${{ set: `at ${value}`, percent: `${signed.replace("%", "")}%`, add: signed }[how]}`.slice(0, 200);
}

async function fromChange(form) {
  const { name, ...change } = filled(form);
  const response = await fetched(`/forecasts/${form.dataset.of}/plan?${new URLSearchParams(change)}`);
  const future = await response.json();
  if (!response.ok) throw new Error(future.detail);
  await open(await call("POST", "/jobs", { based_on: form.dataset.of, future, name: name ?? described(change, form.dataset.soFar) }));
}

document.addEventListener("submit", (event) => {
  if (event.target.id !== "scenario") return;
  event.preventDefault();
  attempt(event.target, () => fromChange(event.target));
});

document.addEventListener("change", ({ target }) => {
  if (target.id !== "plan-file" || !target.files.length) return;
  const { form, files: [file] } = target;
  target.value = "";
  const body = asForm({ file, name: form.elements.name.value || file.name });
  attempt(form, async () => open(await call("POST", `/jobs/${form.dataset.of}/scenarios`, body)));
});
