// Readings taken with the circuit cut or shorted.

import { pointOptions } from "./cases-advice.js";
import { Field, UNITS, withButton } from "./cases-field.js";
import { keyOf, view } from "./cases-store.js";
import { $, h } from "./dom.js";
import { t } from "./words.js";

const rows = new Map();
const select = (name) => $(`#new-test [name=${name}]`);
const fresh = new Field(undefined, t("test_value"), { prompt: true });
const prompt = withButton(fresh);

function aim() {
  const [action, at, quantity, point] = ["action", "at", "quantity", "point"].map((name) => select(name).value);
  fresh.aim({ subject: "reading", action, at: Number(at), quantity, point: Number(point) }, t("test_value"));
  prompt.unit.textContent = UNITS[quantity];
}

function build() {
  select("at").append(...pointOptions());
  select("point").append(...pointOptions());
  $("#new-test").append(prompt.element);
  $("#new-test").onchange = ({ target }) => {
    if (target.name === "action") select("quantity").value = target.value === "cut" ? "voltage" : "current";
    if (target.name === "at") select("point").value = target.value;
    if (target.matches("select")) aim();
  };
  aim();
}

export function showTests() {
  if (!fresh.place) build();
  const tests = new Map(view.fields.filter((each) => each.action !== "none").map((each) => [keyOf(each), each]));
  for (const [key, test] of tests) {
    if (rows.has(key)) continue;
    const field = new Field(test, test.name, { settled: showTests });
    const element = h("div", { class: "test" }, h("p", {}, test.name), field.input, UNITS[test.quantity], field.status, field.popup);
    rows.set(key, { field, element });
    $("#tests").append(element);
  }
  for (const [key, { field, element }] of rows) {
    field.show();
    if (!tests.has(key) && !field.editing) {
      rows.delete(key);
      element.remove();
    }
  }
  $("#tests").hidden = !rows.size;
}
