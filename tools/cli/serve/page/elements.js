// Making elements. Whatever comes from the index only ever becomes a text node.

/** @typedef {Uint8Array | number[]} Symbols Bytes, or token ids. */
/** @typedef {[number, number]} Range */

/** Control codes and direction marks, which would hide or reorder what stands around them. */
const INVISIBLE = /((?![\t\n\r])[\p{Cc}\p{Bidi_Control}])/u;

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
export function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
export function make(tag, attributes = {}, children = []) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) element.append(child);
  return element;
}

/** @param {string} text @returns {(Node | string)[]} */
export function visible(text) {
  return text.split(INVISIBLE).map((piece, number) => {
    if (number % 2 === 0) return piece;
    return make("span", { class: "escape" }, [`\\u{${piece.charCodeAt(0).toString(16)}}`]);
  });
}

/**
 * The exact bytes or ids of a record's field.
 * @param {Record<string, any>} record
 * @param {string} key
 * @returns {Symbols}
 */
export function symbolsOf(record, key) {
  /** @type {string[] | undefined} */
  const digits = record[`${key}_hex`]?.match(/../g);
  if (digits) return Uint8Array.from(digits, (pair) => Number.parseInt(pair, 16));
  return Array.isArray(record[key]) ? record[key] : new TextEncoder().encode(record[key]);
}

/** @param {Symbols} symbols */
export function shown(symbols) {
  if (Array.isArray(symbols)) return [symbols.map((id) => `${id} `).join("")];
  return visible(new TextDecoder("utf-8", { ignoreBOM: true }).decode(symbols));
}

/**
 * @param {Symbols} symbols
 * @param {Range[]} marks In order of their starts. They may overlap, or lie outside.
 */
export function marked(symbols, marks) {
  const all = document.createDocumentFragment();
  let done = 0;
  for (const [start, end] of marks) {
    const [from, to] = [Math.max(start, done), Math.min(end, symbols.length)];
    if (from >= to) continue;
    all.append(make("span", {}, shown(symbols.slice(done, from))));
    all.append(make("mark", {}, shown(symbols.slice(from, to))));
    done = to;
  }
  all.append(make("span", {}, shown(symbols.slice(done))));
  return all;
}

/**
 * At most `length` symbols from the start, without half a character at their end.
 * @param {Symbols} symbols
 * @param {number} length
 */
export function startOf(symbols, length) {
  let end = length;
  while (!Array.isArray(symbols) && end > length - 3 && (symbols[end] & 0xc0) === 0x80) end--;
  return symbols.slice(0, end);
}

/** @param {number} count @param {string} noun */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  const number = (bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1);
  return `${number} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}
