// A document, opened at a hit.

import { encoded, Panel } from "./api.js";
import { byId, field, make, marked, symbolsOf, visible } from "./elements.js";

/** @import { Json } from "./api.js" */
/** @import { Range, Symbols } from "./elements.js" */

const WINDOW = 8000;
const NEWLINE = 10;
/** A link's checksum covers so much of its hit. */
const CHECKED_SYMBOLS = 200;
const PLACE_KEYS = ["name", "hex", "at", "length", "check"];
const panel = new Panel("viewer-status", "viewer-text");
const dialog = /** @type {HTMLDialogElement} */ (byId("viewer"));

/** @param {URLSearchParams} place @returns {string} This page's URL, with that place or none. */
function urlWith(place) {
  const all = new URLSearchParams(location.search);
  for (const key of PLACE_KEYS) all.delete(key);
  for (const [key, value] of place) all.set(key, value);
  return `?${all}`;
}

/** FNV-1a. It ignores ASCII's letter case, as an index of sequences does. @param {Symbols} hit */
function checksum(hit) {
  let hash = 0x811c9dc5;
  for (const symbol of hit.slice(0, CHECKED_SYMBOLS)) {
    const isLowerCase = !Array.isArray(hit) && symbol >= 97 && symbol <= 122;
    hash = Math.imul(hash ^ (isLowerCase ? symbol - 32 : symbol), 0x01000193);
  }
  return (hash >>> 0).toString(36);
}

/**
 * Each line is an element of its own, which the style sheet gives its number.
 * @param {Symbols} text
 * @param {number} firstNumber
 * @param {Range[]} marks
 */
function numbered(text, firstNumber, marks) {
  const lines = document.createDocumentFragment();
  for (let start = 0, number = firstNumber; start < text.length; number++) {
    const end = text.indexOf(NEWLINE, start) + 1 || text.length;
    /** @type {Range[]} */
    const own = marks.map(([from, to]) => [from - start, to - start]);
    const content = make("span", {}, [marked(text.slice(start, end), own)]);
    lines.append(make("span", { class: "line", "data-number": `${number}` }, [content]));
    start = end;
  }
  return lines;
}

/**
 * @param {URLSearchParams} place
 * @param {Range} [range] What to show, if not the hit's surroundings.
 */
function open(place, range) {
  const at = Number(place.get("at")) || 0;
  const length = Number(place.get("length")) || 0;
  const around = Math.max(0, at - WINDOW / 2);
  const [from, to] = range ?? [around, around + WINDOW];
  if (!dialog.open) dialog.showModal();
  for (const id of ["viewer-name", "viewer-meta", "viewer-text"]) byId(id).replaceChildren();
  panel.run(async (ask) => {
    const which = { name: place.get("name"), hex: place.get("hex") };
    const [found, there] = await Promise.all([
      ask("document", {
        ...which,
        offset: from,
        length: to - from,
        characters: true,
        meta_text: true,
      }),
      ask("document", { ...which, offset: at, length: Math.min(length, CHECKED_SYMBOLS) }),
    ]);
    const hasChanged =
      place.has("check") && place.get("check") !== checksum(symbolsOf(there, "text"));
    const text = symbolsOf(found, "text");
    const start = found.offset;
    const end = start + text.length;
    /** @type {Range[]} */
    const marks = hasChanged ? [] : [[at - start, at - start + length]];

    byId("viewer-name").append(...visible(found.name));
    byId("viewer-meta").append(...visible(found.meta_text));
    byId("viewer-text").append(
      found.line ? numbered(text, found.line, marks) : marked(text, marks),
    );
    byId("viewer-text").querySelector("mark")?.scrollIntoView({ block: "center" });
    field("earlier").disabled = start === 0;
    field("later").disabled = end >= found.length;
    byId("earlier").onclick = () => open(place, [Math.max(0, start - WINDOW), start]);
    byId("later").onclick = () => open(place, [end, end + WINDOW]);
    const [first, last, all] = [start, end, found.length].map((it) => it.toLocaleString("en"));
    const extent = `${Array.isArray(text) ? "Tokens" : "Bytes"} ${first} to ${last} of ${all}`;
    if (!hasChanged) return extent;
    return `This document has changed, and the hit is no longer at its place. Search again. ${extent}`;
  });
}

/**
 * @param {Json} hit
 * @param {Symbols} text What the document has at the hit.
 * @param {string} style
 * @param {Node[]} children
 */
export function linkTo(hit, text, style, children) {
  const place = encoded({
    name: hit.name_hex ?? hit.name,
    hex: "name_hex" in hit,
    at: hit.offset,
    length: text.length,
    check: checksum(text),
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
