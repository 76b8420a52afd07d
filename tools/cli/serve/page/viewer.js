// A document, opened at a hit.

import { encoded, Panel } from "./api.js";
import { byId, field, make, marked, symbolsOf, visible } from "./elements.js";

/** @import { Json } from "./api.js" */

const WINDOW = 8000;
const PLACE_KEYS = ["name", "hex", "at", "length"];
const panel = new Panel("viewer-status", "viewer-text");
const dialog = /** @type {HTMLDialogElement} */ (byId("viewer"));

/** @param {URLSearchParams} place @returns {string} This page's URL, with that place or none. */
function urlWith(place) {
  const all = new URLSearchParams(location.search);
  for (const key of PLACE_KEYS) all.delete(key);
  for (const [key, value] of place) all.set(key, value);
  return `?${all}`;
}

/** @param {URLSearchParams} place @param {number} [from] */
function open(place, from) {
  const [at, length] = ["at", "length"].map((key) => Number(place.get(key)) || 0);
  const offset = from ?? Math.max(0, at - WINDOW / 2);
  if (!dialog.open) dialog.showModal();
  for (const id of ["viewer-name", "viewer-meta", "viewer-text"]) byId(id).replaceChildren();
  panel.run(async (ask) => {
    const which = { name: place.get("name"), hex: place.get("hex") };
    const found = await ask("document", { ...which, offset, length: WINDOW });
    const text = symbolsOf(found, "text");
    const [start, end] = [found.offset, found.offset + text.length];
    byId("viewer-name").append(...visible(found.name));
    if (found.meta !== null) byId("viewer-meta").append(...visible(JSON.stringify(found.meta)));
    byId("viewer-text").append(marked(text, [[at - start, at - start + length]]));
    byId("viewer-text").querySelector("mark")?.scrollIntoView({ block: "center" });
    [field("earlier").disabled, field("later").disabled] = [start === 0, end >= found.length];
    byId("earlier").onclick = () => open(place, Math.max(0, start - WINDOW));
    byId("later").onclick = () => open(place, end);
    const [first, last, all] = [start, end, found.length].map((it) => it.toLocaleString("en"));
    return `${Array.isArray(text) ? "Tokens" : "Bytes"} ${first} to ${last} of ${all}`;
  });
}

/**
 * @param {Json} hit
 * @param {number} length
 * @param {string} style
 * @param {Node[]} children
 */
export function linkTo(hit, length, style, children) {
  const place = encoded({
    name: hit.name_hex ?? hit.name,
    hex: "name_hex" in hit,
    at: hit.offset,
    length,
  });
  const link = make("a", { class: style, href: urlWith(place) }, children);
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    history.pushState(null, "", urlWith(place));
    open(place);
  });
  return link;
}

export function startViewer() {
  const followUrl = () => {
    const place = new URLSearchParams(location.search);
    if (place.has("at")) open(place);
    else dialog.close();
  };
  byId("viewer-text").tabIndex = 0;
  byId("close").addEventListener("click", () => dialog.close());
  dialog.addEventListener("close", () =>
    history.replaceState(null, "", urlWith(new URLSearchParams())),
  );
  addEventListener("popstate", followUrl);
  followUrl();
}
