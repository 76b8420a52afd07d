// The three views, and the token.

import { Panel } from "./api.js";
import { byId, counted, field, size } from "./elements.js";
import { startOverlap } from "./overlap.js";
import { drawSpace } from "./pictures.js";
import { startSearch } from "./search.js";
import { startViewer } from "./viewer.js";

const INFO_MILLISECONDS = 15000;
const links = [...document.querySelectorAll("nav a")];
const about = new Panel("about");
const space = new Panel("space-status", "sections");
let hasStarted = false;

function showView() {
  const asked = new URLSearchParams(location.search).get("view");
  const current = links.find((link) => link.getAttribute("data-view") === asked) ?? links[0];
  for (const link of links) {
    byId(`${link.getAttribute("data-view")}`).hidden = link !== current;
    link.ariaCurrent = link === current ? "page" : null;
  }
  if (asked === "space") space.run(async (ask) => drawSpace(byId("sections"), await ask("info")));
}

/** @param {Element} link */
function goTo(link) {
  const all = new URLSearchParams(location.search);
  all.set("view", `${link.getAttribute("data-view")}`);
  history.pushState(null, "", `?${all}`);
  showView();
}

function readInfo() {
  about.run(async (ask) => {
    const info = await ask("info");
    byId("login").hidden = true;
    if (!hasStarted) {
      hasStarted = true;
      showView();
      byId("q").focus();
      startSearch(info);
      startOverlap(info);
      startViewer();
    }
    if (info.refresh_error) throw new Error(`answers may be out of date: ${info.refresh_error}`);
    const folds = info.fold ? `; ignores ${info.fold.replaceAll(",", ", ")}` : "";
    return `${counted(info.documents, "document")}, ${size(info.text_bytes)}${folds}`;
  });
}

for (const link of links) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    goTo(link);
  });
}
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  byId("login-status").replaceChildren();
  sessionStorage.setItem("token", field("token").value);
  readInfo();
});
addEventListener("keydown", (event) => {
  const target = /** @type {Element} */ (event.target);
  if (event.key !== "/" || target.closest("input, textarea, dialog")) return;
  event.preventDefault();
  if (byId("search").hidden) goTo(links[0]);
  field("q").select();
  field("q").focus();
});
addEventListener("popstate", showView);
setInterval(() => document.hidden || readInfo(), INFO_MILLISECONDS);
readInfo();
