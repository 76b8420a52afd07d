// Where a query's reads went, and where the index's space went.

import { counted, make, size, visible } from "./elements.js";

/** @import { Json } from "./api.js" */

const MOST_DRAWN_PAGES = 300;
const MOST_ROUNDS = 20;

/** @param {string[]} heads @param {(Node | string)[][]} rows */
function table(heads, rows) {
  /** @param {(Node | string)[]} cells */
  const row = ([first, ...cells]) =>
    make("tr", {}, [
      make("th", { scope: "row" }, [first]),
      ...cells.map((cell) =>
        make("td", typeof cell === "string" ? { class: "number" } : {}, [cell]),
      ),
    ]);
  const head = heads.map((text, at) =>
    make("th", at > 0 && typeof rows[0]?.[at] === "string" ? { class: "number" } : {}, [text]),
  );
  return make("table", {}, [
    make("thead", {}, [make("tr", {}, head)]),
    make("tbody", {}, rows.map(row)),
  ]);
}

/** @param {string} style @param {string} label */
function legendEntry(style, label) {
  return make("span", {}, [make("span", { class: `page ${style}` }), label]);
}

/** @param {Json} page */
function described(page) {
  return `${page.kind} page ${page.page}, ${page.source}: ${page.reason}`;
}

/**
 * A page that was in memory goes with the round that it led to.
 * @param {Json[]} pages
 */
function inRounds(pages) {
  /** @type {Map<number, Json[]>} */
  const rounds = new Map();
  /** @type {Json[]} */
  let waiting = [];
  let round = 0;
  const place = () => {
    rounds.set(round, [...(rounds.get(round) ?? []), ...waiting]);
    waiting = [];
  };
  for (const page of pages) {
    waiting.push(page);
    round = page.round ?? round;
    if (page.round) place();
  }
  if (waiting.length > 0) place();
  return [...rounds].sort(([a], [b]) => a - b);
}

/**
 * Draws a square for each page that the query asked for, and returns the sum in words.
 * @param {HTMLElement} target
 * @param {Json} explanation
 */
export function drawReads(target, { pages, plan, summary }) {
  /** @type {Json[]} */
  const first = pages.slice(0, MOST_DRAWN_PAGES);
  const rounds = inRounds(first).slice(0, MOST_ROUNDS);
  const drawn = rounds.flatMap(([, each]) => each);
  /** @param {Json} page */
  const square = (page) => {
    const title = described(page);
    return make("span", { class: `page ${page.kind} ${page.source}`, role: "img", title });
  };
  const rows = rounds.map(([round, each]) => [
    `${round || "none"}`,
    make("div", {}, each.map(square)),
  ]);
  const kinds = new Set([...drawn.map((page) => page.kind), ...Object.keys(summary.pages_by_kind)]);
  const ofKind = [...kinds].map((kind) =>
    legendEntry(`${kind} storage`, `${kind} ${summary.pages_by_kind[kind] ?? 0}`),
  );
  const sources = {
    storage: summary.pages_read,
    pool: summary.pool_hits,
    pinned: summary.pinned_hits,
  };
  const ofSource = Object.entries(sources).map(([source, count]) =>
    legendEntry(source, `${source} ${count}`),
  );
  const rest = sources.storage + sources.pool + sources.pinned - drawn.length;
  const steps = [
    ...plan.map((/** @type {Json} */ step) => `Plan for ${step.text}`),
    ...drawn.map(described),
  ];
  target.replaceChildren(
    make("div", { class: "legend" }, ["From:", ...ofSource]),
    make("div", { class: "legend" }, ["Read:", ...ofKind]),
    table(["Round", "Pages"], rows),
    make("p", { class: "faint" }, [rest > 0 ? `And ${counted(rest, "more page")}.` : ""]),
    make("details", {}, [
      make("summary", {}, ["Why each page"]),
      make(
        "ol",
        {},
        steps.map((step) => make("li", {}, visible(step))),
      ),
    ]),
  );
  const [read, trips] = [
    counted(summary.pages_read, "page"),
    counted(summary.round_trips, "round trip"),
  ];
  return `${read} read in ${trips}, ${(summary.micros / 1000).toFixed(2)} ms`;
}

/**
 * Draws a bar for each section, and returns the sum in words.
 * @param {HTMLElement} target
 * @param {Json} info
 */
export function drawSpace(target, info) {
  const log = { disk_bytes: info.log_bytes, fill: 1 };
  const sections = Object.entries({ ...info.sections, log }).filter(([, it]) => it.disk_bytes > 0);
  sections.sort(([, a], [, b]) => b.disk_bytes - a.disk_bytes);
  const rows = sections.map(([name, { disk_bytes, fill }]) => {
    const used = make("div", { class: "used" });
    const whole = make("div", { class: "whole" }, [used]);
    used.style.width = `${100 * fill}%`;
    whole.style.width = `${(100 * disk_bytes) / sections[0][1].disk_bytes}%`;
    return [name.replaceAll("_", " "), size(disk_bytes), `${(100 * fill).toFixed(0)}%`, whole];
  });
  target.replaceChildren(table(["Section", "Size", "Fill", ""], rows));
  const ratio = info.text_bytes
    ? `, ${(info.disk_bytes / info.text_bytes).toFixed(2)} times the text`
    : "";
  const shape = `${counted(info.segments, "segment")}, layout ${info.layout}`;
  return `${size(info.disk_bytes)} on disk${ratio}. ${shape}, ${size(info.pinned_bytes)} pinned.`;
}
