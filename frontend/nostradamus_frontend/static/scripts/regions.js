// Updates the page in place: fetches it again, and replaces the regions that the server now draws differently.
//
// A region is an element with an id and data-region. One that holds other regions is taken to be the same
// apart from them for as long as its data-region value stays the same.

import { fetched } from "./api.js";

const sources = new WeakMap(); // each region's HTML as the server sent it, before charts and sorting changed it
const main = () => document.querySelector("main");
let latest = 0;

function inner(region) {
  return [...region.querySelectorAll("[data-region]")].filter((each) => each.parentElement.closest("[data-region]") === region);
}

function remember(region) {
  for (const each of [region, ...region.querySelectorAll("[data-region]")]) sources.set(each, each.outerHTML);
}

function update(shown, fresh) {
  const [before, after] = [inner(shown), inner(fresh)];
  const shape = (region, parts) => [region.dataset.region, ...parts.map((part) => part.id)].join();
  if (after.length && shape(shown, before) === shape(fresh, after)) {
    before.forEach((part, index) => update(part, after[index]));
  } else if (after.length || sources.get(shown) !== fresh.outerHTML) {
    remember(fresh);
    shown.replaceWith(fresh);
  }
}

// What stands in for an element that was replaced, so that a keyboard keeps its place.
function twin(element) {
  const sameLink = () => [...document.links].find((link) => link.href === element.href);
  return document.getElementById(element.id) ?? sameLink() ?? main();
}

export async function pageAt(address) {
  return new DOMParser().parseFromString(await (await fetched(address)).text(), "text/html");
}

export async function refresh() {
  const turn = ++latest;
  const fresh = await pageAt(location.href);
  if (turn !== latest) return;
  const focused = document.activeElement;
  document.title = fresh.title;
  update(main(), fresh.querySelector("main"));
  if (!focused.isConnected) twin(focused).focus({ preventScroll: true });
}

let fading;
export function toast(message, milliseconds) {
  document.getElementById("toast").textContent = message;
  clearTimeout(fading);
  if (milliseconds) fading = setTimeout(toast, milliseconds, "");
}

// Shows a message on the next page.
export const toastLater = (message) => sessionStorage.setItem("toast", message);

remember(main());
if (sessionStorage.getItem("toast")) toast(sessionStorage.getItem("toast"), 10_000);
sessionStorage.removeItem("toast");
