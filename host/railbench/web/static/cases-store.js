// This page's case: its newest view, and the way to add to it.

import { api } from "./api.js";
import { author, inTurn, newKey } from "./cases-shared.js";
import { $ } from "./dom.js";

export const number = $("#case").dataset.number;
export const path = `/api/cases/${number}`;

export let view;
const watchers = [];

export const watch = (show) => watchers.push(show);

export const refresh = inTurn(async () => {
  view = await api("GET", path);
  for (const show of watchers) show(view);
});

export const keyOf = ({ subject, point, quantity, action = "none", at = 0 }) =>
  [subject, point, quantity, action, at].join("-");

/** What a field holds, or undefined. */
export const held = (place) => view.fields.find((field) => keyOf(field) === keyOf(place));

export const entriesIn = (place) => held(place)?.values.map((value) => value.entry) ?? [];

/** Gives the entry's number. With the `key` of an earlier try, the entry is never made twice. */
export async function enter(entry, key = newKey()) {
  const answer = await api("POST", `${path}/entries`, { ...entry, author: author(), key });
  await refresh().catch(() => {}); // the entry is safe, and live.js shows a lost link
  return answer.entry;
}

export function enterValue({ subject, point, quantity, action, at }, more, key) {
  return enter({ subject, point, quantity, action, at, ...more }, key);
}
