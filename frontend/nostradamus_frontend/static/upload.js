// Sends the chosen file, then opens it.

import { call } from "./api.js";
import { attempt } from "./forms.js";

const form = document.getElementById("upload");
const chooser = document.getElementById("file");

chooser.addEventListener("change", () => {
  const body = new FormData();
  body.append("file", chooser.files[0]);
  chooser.value = "";
  attempt(form, async () => location.assign(`/datasets/${(await call("POST", "/datasets", body)).id}`));
});
