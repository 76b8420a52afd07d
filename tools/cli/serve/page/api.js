// Asking the server, and saying how that goes.

import { byId, visible } from "./elements.js";

/** @typedef {Record<string, any>} Json */
/** @typedef {Record<string, string | string[] | number | boolean | null | undefined>} Parameters */
/** @typedef {(route: string, parameters?: Parameters, body?: string) => Promise<Json>} Ask */

const SLOW_MILLISECONDS = 400;

/** Leaves out what is empty or off. @param {Parameters} parameters */
export function encoded(parameters) {
  const each = Object.entries(parameters).flatMap(([key, all]) =>
    [all].flat().map((it) => [key, it]),
  );
  const given = each.filter(([, value]) => value || value === 0);
  return new URLSearchParams(
    given.map(([key, value]) => [`${key}`, value === true ? "1" : `${value}`]),
  );
}

/** @param {AbortSignal} signal @returns {Ask} */
function asker(signal) {
  return async (route, parameters = {}, body = undefined) => {
    const token = sessionStorage.getItem("token");
    const reply = await fetch(`api/${route}?${encoded(parameters)}`, {
      method: body === undefined ? "GET" : "POST",
      headers: token ? { Authorization: `Bearer ${token.replace(/[^!-~]/g, "")}` } : {},
      body,
      signal,
    }).catch(() => {
      throw new Error("the server does not answer");
    });
    if (reply.status === 401) {
      byId("login").hidden = false;
      byId("login-status").textContent = token ? "The server has refused that token." : "";
    }
    const json = await reply.json().catch(() => ({ error: `status ${reply.status}` }));
    signal.throwIfAborted();
    if (json.error) throw new Error(json.error);
    return json;
  };
}

/** A part of the page that shows one query at a time. A new one cancels the last. */
export class Panel {
  #running = new AbortController();

  /** @param {string} status The id of its line of status. @param {string} [content] That of its results. */
  constructor(status, content) {
    this.status = byId(status);
    this.content = content ? byId(content) : undefined;
  }

  /** @param {string} message */
  say(message, hasFailed = false) {
    this.status.replaceChildren(...visible(message));
    this.status.classList.toggle("failed", hasFailed);
  }

  /** @param {(ask: Ask) => Promise<string>} work Shows the results, and returns the status. */
  async run(work) {
    this.#running.abort();
    this.#running = new AbortController();
    const { signal } = this.#running;
    const slow = setTimeout(() => signal.aborted || this.say("Still working…"), SLOW_MILLISECONDS);
    this.content?.setAttribute("aria-busy", "true");
    try {
      const message = await work(asker(signal));
      if (!signal.aborted) this.say(message);
    } catch (error) {
      if (!signal.aborted) this.say(`Failed: ${/** @type {Error} */ (error).message}`, true);
    } finally {
      clearTimeout(slow);
      if (!signal.aborted) this.content?.removeAttribute("aria-busy");
    }
  }
}

/** A button that fetches the next results. It shows a failure itself, where its user is looking. */
export class MoreButton {
  #cursor = "";

  /** @param {string} id @param {Panel} panel @param {(ask: Ask, after: string) => Promise<string>} work */
  constructor(id, panel, work) {
    this.button = byId(id);
    this.failure = byId(`${id}-failure`);
    this.button.addEventListener("click", () => {
      const after = this.#cursor;
      this.failure.replaceChildren();
      panel.run(async (ask) => {
        try {
          return await work(ask, after);
        } catch (error) {
          // A newer query has cancelled this one if the cursor is no longer the same.
          const { message } = /** @type {Error} */ (error);
          if (after === this.#cursor)
            this.failure.replaceChildren(...visible(`Failed: ${message}`));
          throw error;
        }
      });
    });
  }

  /** @param {string | null} cursor That of the next results, if there are any. */
  offer(cursor) {
    this.#cursor = cursor ?? "";
    this.button.hidden = !cursor;
    this.failure.replaceChildren();
  }
}

/** Calls `work` once the typing has paused. @param {() => void} work */
export function afterPause(work) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(work, 120);
  };
}
