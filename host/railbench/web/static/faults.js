// The buttons that inject and mend an emulated bench's faults.

import { $, h, patch } from "./dom.js";
import { give } from "./orders.js";
import { t } from "./words.js";

// With more groups than this, one is shown at a time.
const MOST_ROWS = 8;

/** The topic to give to `live`: none, unless the page has the buttons. */
export function faultsTopic(page) {
  if (!$("#faults")) return {};
  const send = (id, on) => give(`/api/faults/${page}`, { id, on });
  let chosen;

  const button = ({ id, word, part, on }) =>
    h(
      "button",
      { class: "fault", "aria-pressed": on === null ? null : String(on), onclick: () => send(id, !on) },
      t(`fault_${word}`, { part }),
    );

  function show(switches) {
    const groups = new Map();
    for (const each of switches) {
      const name = t(`group_${each.group}`, each);
      groups.set(name, [...(groups.get(name) ?? []), each]);
    }
    const buttons = (name) =>
      h("div", { class: "row", role: "group", "aria-label": name }, groups.get(name).map(button));
    const tab = (name) => {
      const count = groups.get(name).filter(({ on }) => on).length;
      const onclick = () => {
        chosen = name;
        show(switches);
      };
      const mark = count > 0 && h("span", { class: "badge bad" }, count);
      return h("button", { "aria-pressed": String(name === chosen), onclick }, name, mark);
    };
    const names = [...groups.keys()];
    chosen ??= names[0];
    patch(
      $("#faults"),
      names.length > MOST_ROWS
        ? [h("div", { class: "tabs" }, names.map(tab)), buttons(chosen)]
        : names.map((name) => h("div", { class: "labelled" }, h("span", {}, name), buttons(name))),
    );
    $("#mend-all").disabled = !switches.some(({ on }) => on);
  }

  $("#mend-all").onclick = () => send("all", false);
  return { [`${page}-faults`]: show };
}
