// The list of cases.

import { api } from "./api.js";
import { dateAndTime, inTurn, matches } from "./cases-shared.js";
import { $, h, patch } from "./dom.js";
import { live } from "./live.js";
import { t } from "./words.js";

const MOST_NAMED = 2;

let cases = [];

function state({ closed, contradicted, confirmed, suspects }) {
  if (closed) return h("span", { class: "badge good" }, t("closed"));
  if (contradicted) return h("span", { class: "badge warn" }, t("contradiction"));
  if (suspects.length === 1 && !confirmed) return h("span", { class: "badge warn" }, t("unconfirmed"));
  return h("span", { class: "badge bad" }, t(suspects.length === 1 ? "located" : "searching"));
}

function row(each) {
  const { number, suspects } = each;
  const count = t("some_of", { count: suspects.length, total: each.device_count });
  return h(
    "tr",
    { "data-key": number },
    h(
      "th",
      { scope: "row" },
      h("a", { href: `/cases/${number}` }, each.circuit),
      h("p", { class: "small muted" }, `${t("case_number", { number })} · ${each.family_name}`),
    ),
    h("td", {}, state(each)),
    h("td", {}, each.mode_name),
    h("td", {}, suspects.length > MOST_NAMED ? count : suspects.map((name) => h("p", {}, name))),
    h("td", { class: "muted" }, dateAndTime(each.updated_ms)),
  );
}

function show() {
  $("#none").hidden = cases.length > 0;
  $("#some").hidden = cases.length === 0;
  const found = cases.filter((each) => matches($("#search").value, each.circuit, ...each.suspects));
  patch($("#cases"), found.map(row));
}

const refresh = inTurn(async () => {
  cases = await api("GET", "/api/cases");
  show();
});

$("#search").oninput = show;
live({ cases: refresh }, { connected: refresh });
