// What the investigation's pages have in common.

import { s } from "./dom.js";
import { language } from "./words.js";

const AUTHOR = "railbench-author";

export const author = () => localStorage.getItem(AUTHOR) ?? "";
export const setAuthor = (name) => localStorage.setItem(AUTHOR, name);

// Not randomUUID, which a page served over plain HTTP to a tablet does not have.
export const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export const symbol = (group) =>
  s("svg", { class: "symbol", "aria-hidden": "true" }, s("use", { href: `/cases/symbols.svg#${group}` }));

const format = new Intl.DateTimeFormat(language, { dateStyle: "medium", timeStyle: "short", hourCycle: "h23" });

export const zone = format.resolvedOptions().timeZone ?? "";
export const dateAndTime = (timeMs) => format.format(timeMs);

/** Whether any of the texts holds what was typed, in any case or width. */
export function matches(typed, ...texts) {
  const fold = (text) => text.normalize("NFKC").toLowerCase().trim();
  return texts.some((text) => fold(text).includes(fold(typed)));
}

/** `fetch`, made to run one call at a time. All who ask during a call share the next one. */
export function inTurn(fetch) {
  let running = Promise.resolve();
  let waiting;
  return () => {
    waiting ??= running.catch(() => {}).then(() => {
      waiting = undefined;
      return fetch();
    });
    return (running = waiting);
  };
}

let leaving = false;
addEventListener("pageshow", () => (leaving = false));

/** Once, since the answer to a second click would abort the load that the first began. */
export function openCase(number) {
  if (!leaving) location.assign(`/cases/${number}`);
  leaving = true;
}
