// Search as you type.

import { afterPause, encoded, MoreButton, Panel } from "./api.js";
import { byId, counted, field, make, marked, shown, symbolsOf, visible } from "./elements.js";
import { chosenOrder, conditions, offerFields, showGroups, sortOf } from "./fields.js";
import { drawReads } from "./pictures.js";
import { linkTo } from "./viewer.js";

/** @import { Ask, Json } from "./api.js" */

const PAGE_HITS = 50;
const FLAGS = ["regex", "ignore_case", "multiline", "exact", "iupac", "both_strands"];
/** Four letters or more, all of which are bases. */
const BASES = /^[ACGTUN]{4,}$/i;

const results = new Panel("status", "hits");
const reads = new Panel("reads-status", "rounds");
const more = new MoreButton("more", results, async (ask, after) => {
  append(await list(ask, after))[0]?.focus();
  total ||= await countAll(ask, { next: true });
  return total;
});

/** What the index holds. @type {Json} */
let info = {};
/** The query that the hits on the page are for. */
let query = fromFields();
/** In which order they come, and for a sample, what it is drawn by. */
let order = "";
let seed = 0;
/** The count of all its hits, once that is known. */
let total = "";

function fromFields() {
  const q = field("q").value;
  const regex = field("regex").checked;
  const ignore_case = field("ignore_case").checked;
  const include = field("include").value.trim();
  // Strands are for a plain pattern of bases.
  byId("strands").hidden = !info.sequences && !BASES.test(q);
  field("both_strands").disabled = Boolean(regex || ignore_case || include);
  const strandsApply = !byId("strands").hidden && !field("both_strands").disabled;
  const both_strands = strandsApply && field("both_strands").checked;
  // These are for plain patterns.
  for (const id of ["errors", "exact", "iupac"]) field(id).disabled = regex;
  const errors = regex ? "" : field("errors").value;
  const exact = !regex && Boolean(info.fold) && field("exact").checked;
  const iupac = !regex && info.sequences > 0 && field("iupac").checked;
  const multiline = field("multiline").checked && !both_strands;
  return {
    q,
    regex,
    ignore_case,
    include,
    both_strands,
    multiline,
    errors,
    exact,
    iupac,
    where: conditions(),
  };
}

function fillFieldsFromUrl() {
  const inUrl = new URLSearchParams(location.search);
  field("q").value = inUrl.get("q") ?? "";
  field("where").value = inUrl.getAll("where").join("; ");
  field("order").value = inUrl.get("order") ?? "";
  if (byId("options").hidden) return;
  field("include").value = inUrl.get("include") ?? "";
  field("errors").value = inUrl.get("errors") ?? "";
  for (const id of FLAGS) field(id).checked = inUrl.get(id) === "1";
}

/** A plain pattern can be counted and located, without reading its lines. */
function isPlain() {
  return !info.trees && !(query.regex || query.ignore_case || query.include || query.multiline);
}

/** With only these options, `count` and `locate` find what a search does. */
function isLocatable() {
  return !info.trees && !(query.regex || query.include || query.multiline);
}

/** The route that lists the hits. A sequence is one long line, which a search would read whole. */
function route() {
  if (info.trees) return "tree";
  if (order) return order === "sample" ? "locate" : "search";
  const hasOnlySequences = info.sequences > 0 && info.sequences === info.documents;
  // Such hits may span lines.
  const isLoose = query.errors || (info.fold?.includes("space") && !query.exact);
  return info.tokens || query.both_strands || ((hasOnlySequences || isLoose) && isPlain())
    ? "locate"
    : "search";
}

/** @param {Ask} ask @param {string} [after] */
function list(ask, after) {
  const options = {
    tree: { show: true },
    locate: {
      around: info.tokens ? 8 : 30,
      ...(order === "sample" && { sample: PAGE_HITS, seed }),
    },
    search: { each_hit: true, ...sortOf(order) },
  };
  return ask(route(), { ...query, ...options[route()], limit: PAGE_HITS, after });
}

/** @param {Json} hit */
function row(hit) {
  /** @param {string} text @param {string} title */
  const place = (text, title) => make("span", { class: "faint", title }, [text]);
  if (route() === "tree") {
    const term = make("code", {}, visible(hit.term + (hit.term_bytes ? "…" : "")));
    return make("div", { class: "hit" }, [place(`${hit.line}`, "Line"), term]);
  }
  const text = symbolsOf(hit, "text");
  if (route() === "locate") {
    const [before, after] = ["before", "after"].map((key) => shown(symbolsOf(hit, key)));
    const excerpt = make("code", {}, [...before, make("mark", {}, shown(text)), ...after]);
    const offset = hit.strand
      ? place(`${hit.offset} ${hit.strand}`, "Offset and strand")
      : place(`${hit.offset}`, "Offset");
    return linkTo(hit, text, "hit", [offset, excerpt]);
  }
  const [start, end] = hit.marks[0];
  const lineStart = hit.offset - hit.column + 1;
  const excerpt = make("code", {}, [
    hit.text_offset > lineStart ? "…" : "",
    marked(text, hit.marks),
    hit.text_offset + text.length < lineStart + hit.line_bytes ? "…" : "",
  ]);
  const position = place(`${hit.line}:${hit.column}`, "Line and column");
  return linkTo(hit, text.slice(start, end), "hit", [position, excerpt]);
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
  more.offer(answer.next);
  return rows;
}

/** @param {Ask} ask @param {Json} first The first hits, which may be all. */
async function countAll(ask, first) {
  if (isPlain() || order === "sample") return counted((await ask("count", query)).count, "hit");
  const options = { count: true, each_hit: !info.trees };
  const { count, lines } = (first.next ? await ask(route(), { ...query, ...options }) : first)
    .summary;
  if (info.trees) return counted(count, "node");
  if (!query.regex) return counted(count, "hit");
  // A regex is about lines, as in grep.
  return count === lines
    ? counted(lines, "line")
    : `${counted(count, "hit")} in ${counted(lines, "line")}`;
}

function search() {
  query = fromFields();
  order = chosenOrder(!info.tokens && !query.both_strands, isLocatable());
  seed = Math.floor(Math.random() * 2 ** 32);
  results.run(async (ask) => {
    more.offer(null);
    total = "";
    /** @type {Json} */
    let first = { hits: [] };
    const own = query;
    try {
      if (query.q) first = await list(ask);
    } finally {
      // The hits of an earlier pattern must not stand under an error.
      if (own === query) byId("hits").replaceChildren();
    }
    if (!query.q) return "";
    const said = first.summary.hint;
    const advice = said?.includes("multiline")
      ? "To match a newline, choose Across lines"
      : `Note: ${said}`;
    const hint = said ? ` ${advice}.` : "";
    if (first.hits.length === 0) return `No hits.${hint}`;
    append(first);
    total = (await countAll(ask, first)) + (hint && `.${hint}`);
    return total;
  });
  showGroups(query, isLocatable());
  explain();
}

function explain() {
  const choice = field("explained");
  choice.disabled = !isPlain() || route() !== "search";
  if (choice.disabled) choice.value = isPlain() ? "count" : "search";
  byId("reads").hidden = !query.q || info.trees;
  reads.run(async (ask) => {
    byId("rounds").replaceChildren();
    if (byId("reads").hidden) return "";
    const how = { query: choice.value, cold: field("cold").checked, both_strands: false };
    const status = drawReads(byId("rounds"), await ask("explain", { ...query, ...how }));
    return query.both_strands ? `For the forward strand: ${status}` : status;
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

/** @param {Json} about What `/api/info` says. */
export function startSearch(about) {
  info = about;
  if (info.trees) field("q").placeholder = 'A tree pattern, such as item(@id("1"), ...)';
  if (info.tokens) field("q").placeholder = "Token ids, such as 464,3290";
  byId("unfolded").hidden = !info.fold;
  byId("bases").hidden = !info.sequences;
  byId("options").hidden = Boolean(info.trees || info.tokens);

  offerFields(info);

  // What was typed before the server answered stays.
  const typed = field("q").value;
  fillFieldsFromUrl();
  field("q").value ||= typed;
  const changed = afterPause(() => {
    search();
    history.replaceState(null, "", `?${encoded({ ...query, order })}`);
  });
  byId("query").addEventListener("input", changed);
  byId("query").addEventListener("submit", (event) => event.preventDefault());
  byId("q").addEventListener("keydown", (event) => event.key === "Enter" && changed());
  byId("by").addEventListener("change", () => showGroups(query, isLocatable()));
  byId("reads").addEventListener("change", explain);
  byId("search").addEventListener("keydown", moveFocus);
  addEventListener("popstate", () => {
    fillFieldsFromUrl();
    const isSame = `${encoded(fromFields())}` === `${encoded(query)}`;
    if (!isSame || field("order").value !== order) search();
  });
  search();
}
