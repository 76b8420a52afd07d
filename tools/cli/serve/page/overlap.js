// The spans of a pasted text that the index has.

import { afterPause, Panel } from "./api.js";
import { byId, counted, field, make, marked, shown, symbolsOf, visible } from "./elements.js";
import { linkTo } from "./viewer.js";

/** @import { Json } from "./api.js" */
/** @import { Range, Symbols } from "./elements.js" */

const SHOWN_SYMBOLS = 200;
const panel = new Panel("overlap-status", "spans");

/** @param {Json} span @param {Symbols} text */
function group(span, text) {
  const length = span.end - span.start;
  const piece = text.slice(span.start, span.start + Math.min(length, SHOWN_SYMBOLS));
  const sources = span.sources.map((/** @type {Json} */ source) => {
    const mark = make("mark", {}, [...shown(piece), length > piece.length ? "…" : ""]);
    const [before, after] = ["before", "after"].map((key) => shown(symbolsOf(source, key)));
    const around = make("code", {}, [...before, mark, ...after]);
    return linkTo(source, length, "source", [make("span", {}, visible(source.name)), around]);
  });
  const others = span.more_sources ? `, of which ${sources.length} are shown` : "";
  const title = `From ${span.start} to ${span.end}: ${counted(span.count, "hit")}${others}`;
  return make("div", { class: "group" }, [make("h3", {}, [title]), ...sources]);
}

/** @param {Json} info */
export function startOverlap(info) {
  let [next, marks] = ["", /** @type {Range[]} */ ([])];
  /** @param {string} [after] */
  const find = (after) =>
    panel.run(async (ask) => {
      const pasted = field("pasted").value;
      byId("more-spans").hidden = true;
      if (!after) {
        marks = [];
        for (const id of ["covered", "spans"]) byId(id).replaceChildren();
      }
      if (!pasted) return "";
      const min = field("min").value;
      const options = { min, around: info.tokens ? 8 : 40, characters: !info.tokens, after };
      const { spans, summary, ...part } = await ask("overlap", options, pasted);
      if (summary.count === 0) return "The index has no span of that length.";

      const text = info.tokens
        ? (pasted.match(/\d+/g) ?? []).map(Number)
        : symbolsOf({ pasted }, "pasted");
      for (const span of spans) {
        marks.push([span.start, span.end]);
        byId("spans").append(group(span, text));
      }
      byId("covered").replaceChildren(marked(text, marks));
      next = part.next;
      byId("more-spans").hidden = !next;
      const rest = next ? ` The first ${marks.length} are shown.` : "";
      return `${(100 * summary.share).toFixed(1)}% is covered, by ${counted(summary.count, "span")}.${rest}`;
    });
  byId("overlap").addEventListener("input", afterPause(find));
  byId("more-spans").addEventListener("click", () => find(next));
}
