// Uses what the account's forms get back: a key that is shown once, or the token of a renewed session.

import { toast } from "./regions.js";

document.addEventListener("answered", ({ target: form, detail: answer }) => {
  const fresh = document.getElementById("fresh-key");
  form.reset();
  fresh.querySelector("pre").textContent = answer?.key ?? "";
  fresh.hidden = !answer?.key;
  fresh.focus();
  if (form.id === "password") {
    document.querySelector('[name="csrf-token"]').content = answer.csrf_token;
    toast("Your password is changed, and your other browsers are signed out.", 5000);
  }
});
