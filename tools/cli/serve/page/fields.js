// Filtering and sorting by fields, and the hits for each value of one.

import { Panel } from "./api.js";
import { byId, counted, field, make, visible } from "./elements.js";

/** @import { Json, Parameters } from "./api.js" */

const SHOWN_VALUES = 20;
/** Up to a semicolon that is not in quotes. */
const CONDITION = /(?:"[^"]*"|'[^']*'|[^;])+/g;

const groups = new Panel("groups-status", "values");

/** @param {Json} info What `/api/info` says. */
export function offerFields(info) {
  /** @param {string} value @param {string} text */
  const option = (value, text) => make("option", { value }, [text]);
  for (const { name, type } of info.fields) {
    byId("by").append(option(name, name));
    if (type === "labels" || info.tokens) continue;
    byId("order").append(
      option(`sortr:${name}`, `${name}, falling`),
      option(`sort:${name}`, `${name}, rising`),
    );
  }
  byId("choices").hidden = info.trees;
  byId("filter").hidden = info.fields.length === 0;
  if (info.fields.length > 0) field("where").placeholder = `${info.fields[0].name} = value; …`;
}

export function conditions() {
  return (field("where").value.match(CONDITION) ?? []).map((it) => it.trim()).filter(Boolean);
}

/**
 * Offers the orders that a query can have, and gives the chosen one.
 * @param {boolean} canSort @param {boolean} canSample
 */
export function chosenOrder(canSort, canSample) {
  const choice = /** @type {HTMLSelectElement} */ (byId("order"));
  for (const option of choice.options) {
    option.disabled = option.value === "sample" ? !canSample : Boolean(option.value) && !canSort;
  }
  if (choice.selectedOptions[0]?.disabled !== false) choice.value = "";
  return choice.value;
}

/** @param {string} order @returns {Parameters} */
export function sortOf(order) {
  const [key, name] = order.split(":");
  return key && key !== "sample" ? { [key]: name ?? true } : {};
}

/** @param {string} name @param {Json} group */
function row(name, { value, count }) {
  const quote = `${value}`.includes('"') ? "'" : '"';
  const spelled = typeof value === "string" ? quote + value + quote : `${value}`;
  const button = make("button", { type: "button", title: "Keep only these" }, [
    ...visible(value === null ? "(none)" : `${value}`),
  ]);
  button.addEventListener("click", () => {
    field("where").value = [...new Set([...conditions(), `${name} = ${spelled}`])].join("; ");
    byId("where").dispatchEvent(new Event("input", { bubbles: true }));
  });
  return make("li", {}, [
    button,
    " ",
    make("span", { class: "faint" }, [count.toLocaleString("en")]),
  ]);
}

/** @param {Parameters & { q: string }} query @param {boolean} canCount */
export function showGroups(query, canCount) {
  const by = field("by").value;
  byId("groups").hidden = !query.q || !by;
  groups.run(async (ask) => {
    byId("values").replaceChildren();
    if (byId("groups").hidden) return "";
    if (!canCount) return "Hits are counted by value only without a regex or a path, within lines.";
    const answer = await ask("count", { ...query, by });
    const shown = answer.groups.slice(0, SHOWN_VALUES);
    byId("values").append(...shown.map((/** @type {Json} */ it) => row(by, it)));
    const all = counted(answer.values, "value");
    return answer.values > shown.length ? `The ${shown.length} with most hits, of ${all}` : all;
  });
}
