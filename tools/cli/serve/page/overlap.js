// The spans of a pasted text that the index has.

import { afterPause, MoreButton, Panel } from "./api.js";
import {
  byId,
  counted,
  field,
  make,
  marked,
  shown,
  startOf,
  symbolsOf,
  visible,
} from "./elements.js";
import { linkTo } from "./viewer.js";

/** @import { Ask, Json } from "./api.js" */
/** @import { Range, Symbols } from "./elements.js" */

const SHOWN_SYMBOLS = 200;
const panel = new Panel("overlap-status", "spans");

/** @param {Json} span @param {Symbols} text */
function group(span, text) {
  const whole = text.slice(span.start, span.end);
  const piece = startOf(whole, SHOWN_SYMBOLS);
  const sources = span.sources.map((/** @type {Json} */ source) => {
    const mark = make("mark", {}, [...shown(piece), whole.length > piece.length ? "…" : ""]);
    const [before, after] = ["before", "after"].map((key) => shown(symbolsOf(source, key)));
    return linkTo(source, whole, "source", [
      make("span", {}, visible(source.name)),
      make("small", { class: "meta" }, visible(source.meta_text)),
      make("code", {}, [...before, mark, ...after]),
    ]);
  });
  const others = span.more_sources ? `, of which ${sources.length} are shown` : "";
  const title = `From ${span.start} to ${span.end}: ${counted(span.count, "hit")}${others}`;
  return make("div", { class: "group" }, [make("h3", {}, [title]), ...sources]);
}

/** @param {Json} info */
export function startOverlap(info) {
  /** The text and the options that the spans on the page are for. */
  let asked = { text: "", options: {} };
  /** @type {Range[]} */
  let marks = [];
  const more = new MoreButton("more-spans", panel, async (ask, after) =>
    append(await ask("overlap", { ...asked.options, after }, asked.text)),
  );

  /** @param {Json} answer @returns {string} The status. */
  function append({ spans, summary, next }) {
    if (summary.too_short) return "The text is shorter than the least length, so it has no span.";
    if (summary.count === 0) return "The index has no span of that length.";
    const text = info.tokens
      ? (asked.text.match(/\d+/g) ?? []).map(Number)
      : symbolsOf(asked, "text");
    for (const span of spans) {
      marks.push([span.start, span.end]);
      byId("spans").append(group(span, text));
    }
    byId("covered").replaceChildren(marked(text, marks));
    more.offer(next);
    const endings = asked.text.includes("\r\n") ? ", with CRLF line endings" : "";
    const rest = next ? ` The first ${marks.length} are shown.` : "";
    const share = (100 * summary.share).toFixed(1);
    return `${share}% is covered, by ${counted(summary.count, "span")}${endings}.${rest}`;
  }

  /** @param {Ask} ask */
  async function find(ask) {
    const pasted = field("pasted").value;
    more.offer(null);
    marks = [];
    for (const id of ["covered", "spans"]) byId(id).replaceChildren();
    if (!pasted) return "";
    const around = info.tokens ? 8 : 40;
    const options = { min: field("min").value, around, characters: !info.tokens, meta_text: true };
    // A text box turns every line ending into LF, whatever was pasted. So both kinds are tried.
    const texts = [pasted];
    if (!info.tokens && pasted.includes("\n")) texts.push(pasted.replaceAll("\n", "\r\n"));
    const answers = await Promise.all(texts.map((text) => ask("overlap", options, text)));
    const best = answers.length > 1 && isBetter(answers[1].summary, answers[0].summary) ? 1 : 0;
    asked = { text: texts[best], options };
    return append(answers[best]);
  }

  const findSoon = afterPause(() => panel.run(find));
  byId("overlap").addEventListener("input", findSoon);
}

/** @param {Json} summary @param {Json} other */
function isBetter(summary, other) {
  return summary.share === other.share ? summary.count < other.count : summary.share > other.share;
}
