// Search as you type.

import { afterPause, encoded, Panel } from "./api.js";
import { byId, counted, field, make, marked, symbolsOf, visible } from "./elements.js";
import { drawReads } from "./pictures.js";
import { linkTo } from "./viewer.js";

/** @import { Ask, Json } from "./api.js" */

const PAGE_HITS = 50;
const results = new Panel("status", "hits");
const reads = new Panel("reads-status", "rounds");

/** What the index holds decides which routes find and count. */
let kind = { list: "search", options: /** @type {Json} */ ({ marks: true }) };
/** The cursor of the next hits, and the count of all. */
let [next, total] = ["", ""];

function query() {
  return {
    q: field("q").value,
    regex: field("regex").checked,
    ignore_case: field("ignore_case").checked,
    include: field("include").value.trim(),
  };
}

/** A plain pattern is counted by the tree, without listing its hits. */
function isPlain() {
  const { regex, ignore_case, include } = query();
  return kind.list !== "tree" && !(regex || ignore_case || include);
}

/** @param {Json} hit */
function row(hit) {
  const place = make("span", { class: "faint" }, [`${hit.line ?? hit.offset}`]);
  if (kind.list === "tree") {
    const term = make("code", {}, visible(hit.term + (hit.term_bytes ? "…" : "")));
    return make("div", { class: "hit" }, [place, term]);
  }
  if (kind.list === "locate") {
    const { q } = query();
    return linkTo(hit, q.split(",").length, "hit", [place, make("code", {}, [q])]);
  }
  const text = symbolsOf(hit, "text");
  const [start, end] = hit.marks[0] ?? [0, 0];
  const line = make("code", {}, [marked(text, hit.marks)]);
  if (text.length < hit.line_bytes) {
    line.append(
      make("span", { class: "faint" }, [` (of a line of ${counted(hit.line_bytes, "byte")})`]),
    );
  }
  return linkTo(hit, end - start, "hit", [place, line]);
}

/** @param {Json} answer */
function append(answer) {
  const rows = answer.hits.map((/** @type {Json} */ hit) => {
    const name = hit.name_hex ?? hit.name;
    let group = byId("hits").lastElementChild;
    if (group?.getAttribute("data-name") !== name) {
      group = make("div", { class: "group", "data-name": name }, [
        make("h3", {}, visible(hit.name)),
      ]);
      byId("hits").append(group);
    }
    return group?.appendChild(row(hit));
  });
  next = answer.next;
  byId("more").hidden = !next;
  return rows;
}

/** @param {Ask} ask @param {string} [after] */
function list(ask, after) {
  return ask(kind.list, { ...query(), ...kind.options, limit: PAGE_HITS, after });
}

/** @param {Ask} ask @param {Json} first The first hits, which may be all. */
async function countAll(ask, first) {
  if (isPlain()) return counted((await ask("count", query())).count, "hit");
  const all = first.next ? await ask(kind.list, { ...query(), count: true }) : first;
  return counted(all.summary.count, kind.list === "tree" ? "node" : "line");
}

function search() {
  results.run(async (ask) => {
    [byId("more").hidden, total] = [true, ""];
    /** @type {Json} */
    let first = { hits: [] };
    try {
      if (query().q) first = await list(ask);
    } finally {
      // The hits of an earlier pattern must not stand under an error.
      byId("hits").replaceChildren();
    }
    if (!query().q) return "";
    if (first.hits.length === 0) return "No hits.";
    append(first);
    total = await countAll(ask, first);
    return total;
  });
  explain();
}

function explain() {
  const choice = field("explained");
  choice.disabled = !isPlain() || kind.list !== "search";
  if (choice.disabled) choice.value = isPlain() ? "count" : "search";
  byId("reads").hidden = !query().q || kind.list === "tree";
  reads.run(async (ask) => {
    byId("rounds").replaceChildren();
    if (byId("reads").hidden) return "";
    const how = { query: choice.value, cold: field("cold").checked };
    return drawReads(byId("rounds"), await ask("explain", { ...query(), ...how }));
  });
}

function more() {
  results.run(async (ask) => {
    const answer = await list(ask, next);
    append(answer)[0]?.focus();
    total ||= await countAll(ask, { next: true });
    return total;
  });
}

/** Arrows move between the pattern and the hits. @param {KeyboardEvent} event */
function moveFocus(event) {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const stops = /** @type {HTMLElement[]} */ ([byId("q"), ...byId("hits").querySelectorAll("a")]);
  const at = stops.indexOf(/** @type {HTMLElement} */ (event.target));
  if (step && at >= 0 && stops[at + step]) {
    event.preventDefault();
    stops[at + step].focus();
  }
}

/** @param {Json} info */
export function startSearch(info) {
  if (info.trees) kind = { list: "tree", options: { show: true } };
  if (info.tokens) kind = { list: "locate", options: {} };
  if (info.trees) field("q").placeholder = 'A tree pattern, such as item(@id("1"), ...)';
  if (info.tokens) field("q").placeholder = "Token ids, such as 464,3290";
  byId("options").hidden = kind.list !== "search";

  const inUrl = new URLSearchParams(location.search);
  field("q").value = inUrl.get("q") ?? field("q").value;
  if (kind.list === "search") {
    field("include").value = inUrl.get("include") ?? "";
    for (const id of ["regex", "ignore_case"]) field(id).checked = inUrl.get(id) === "1";
  }
  const changed = afterPause(() => {
    history.replaceState(null, "", `?${encoded(query())}`);
    search();
  });
  byId("query").addEventListener("input", changed);
  byId("query").addEventListener("submit", (event) => event.preventDefault());
  byId("q").addEventListener("keydown", (event) => event.key === "Enter" && changed());
  byId("reads").addEventListener("change", explain);
  byId("more").addEventListener("click", more);
  byId("search").addEventListener("keydown", moveFocus);
  search();
}
