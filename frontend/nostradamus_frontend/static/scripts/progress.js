// Follows a job until it has nothing left to do.

import { call } from "./api.js";
import { refresh, toast } from "./regions.js";

const address = `/jobs/${document.querySelector("[data-job]").dataset.job}`;
const started = Date.now();
let drawn = "";
let lost = false;

function show(job) {
  const stage = document.getElementById("stage");
  if (!stage) return;
  // Writing the same text again would make a screen reader repeat it.
  if (stage.textContent !== job.stage) stage.textContent = job.stage;
  document.getElementById("progress").value = job.progress;
  document.getElementById("share").textContent = `${Math.floor(100 * job.progress)}%`;
}

async function look() {
  try {
    const job = await call("GET", address);
    show(job);
    const state = JSON.stringify([job.status, job.benchmarks, job.has_provisional, job.standings]);
    if (state !== drawn) await refresh();
    drawn = state;
    if (lost) toast("");
    lost = false;
    if (job.finished_at && job.benchmarks !== "pending") return;
  } catch (error) {
    if (error.status === 404 || error.status === 401) return location.reload();
    lost = true;
    toast("The server is not answering. This page will catch up when it does.");
  }
  setTimeout(look, Math.min(400 + (Date.now() - started) / 30, 3000));
}

look();
