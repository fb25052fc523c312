// A new case: tick devices from the catalogue, and put them in order.

import { api } from "./api.js";
import { author, matches, symbol } from "./cases-shared.js";
import { $, h, patch } from "./dom.js";
import { live } from "./live.js";
import { language, t } from "./words.js";

const MEASURERS = ["P1", "P2", "P3", "P4"];
const LOADS = ["receiver", "relay"];

const form = $("#case");
const { kinds, standards } = await api("GET", "/api/catalogue");
let devices = [];
let made = 0;

const device = (kind, more) => ({ label: "", length_m: kinds[kind].length_m, measurer: "", ...more, kind, id: ++made });

function tick(kind, ticked) {
  if (!ticked) return change(() => (devices = devices.filter((each) => each.kind !== kind)));
  const isLoad = (name) => LOADS.includes(kinds[name].group);
  const end = isLoad(kind) ? devices.length : devices.findLastIndex((each) => !isLoad(each.kind)) + 1;
  change(() => devices.splice(kinds[kind].group === "source" && !devices.some(isSource) ? 0 : end, 0, device(kind)));
}

const isSource = (each) => kinds[each.kind].group === "source";

/** Makes a change to the order, and gives the focus back to the control that made it. */
function change(make) {
  const focused = document.activeElement.id;
  make();
  $("#devices").replaceChildren(...devices.map(row));
  $("#nothing").hidden = devices.length > 0;
  showCatalogue();
  if (focused) (document.getElementById(focused) ?? $("#devices button") ?? $("#search")).focus();
}

function row(each, index) {
  const name = kinds[each.kind].name[language];
  const control = (tag, what, attributes, ...children) => {
    const label = `${t(what)}: ${index + 1} ${name}`;
    return h(tag, { id: `${what}-${each.id}`, "aria-label": label, title: t(what), ...attributes }, children);
  };
  const button = (what, sign, make) => control("button", what, { type: "button", onclick: () => change(make) }, sign);
  const moveTo = (place) => devices.splice(Math.max(place, 0), 0, ...devices.splice(index, 1));
  const keep = (key) => (event) => (each[key] = event.target.value);
  const option = (value, text, selected) => h("option", { value, selected }, text);
  return h(
    "li",
    {},
    control(
      "select",
      "position",
      { onchange: (event) => change(() => moveTo(Number(event.target.value))) },
      devices.map((_, place) => option(place, place + 1, place === index)),
    ),
    h("span", { class: "name" }, symbol(kinds[each.kind].group), name),
    control("input", "label", { value: each.label, maxlength: 80, placeholder: t("label"), oninput: keep("label") }),
    h(
      "span",
      { class: "length" },
      control("input", "length", { type: "number", min: 0, max: 20000, step: "any", required: true, value: each.length_m, oninput: keep("length_m") }),
      "m",
    ),
    control(
      "select",
      "measurer_after",
      { onchange: keep("measurer") },
      ["", ...MEASURERS].map((point) => option(point, point || "–", point === each.measurer)),
    ),
    h(
      "span",
      { class: "moves" },
      button("move_up", "↑", () => moveTo(index - 1)),
      button("move_down", "↓", () => moveTo(index + 1)),
      button("duplicate", "+", () => devices.splice(index + 1, 0, device(each.kind, { length_m: each.length_m }))),
      button("remove", "✕", () => devices.splice(index, 1)),
    ),
  );
}

function showCatalogue() {
  const count = (kind) => devices.filter((each) => each.kind === kind).length;
  const offered = (kind) =>
    (count(kind) > 0 || kinds[kind].families.includes(form.family.value)) &&
    matches($("#search").value, ...Object.values(kinds[kind].name));
  const choice = (kind) =>
    h(
      "label",
      { hidden: !offered(kind) },
      h("input", { type: "checkbox", id: `kind-${kind}`, value: kind, onchange: (event) => tick(kind, event.target.checked) }),
      kinds[kind].name[language],
      count(kind) > 1 && h("b", {}, `×${count(kind)}`),
    );
  const groups = [...new Set(Object.values(kinds).map((kind) => kind.group))].map((group) => {
    const members = Object.keys(kinds).filter((kind) => kinds[kind].group === group);
    const legend = h("legend", {}, symbol(group), t(`group_${group}`));
    return h("fieldset", { hidden: !members.some(offered) }, legend, members.map(choice));
  });
  patch($("#catalogue"), groups);
  for (const box of $("#catalogue").querySelectorAll("input")) box.checked = count(box.value) > 0;
}

function startFrom(standard) {
  form.family.value = standard.family;
  devices = standard.devices.map(({ kind }) => device(kind));
  for (const [name, point] of Object.entries(standard.measurers)) devices[point - 1].measurer = name;
}

async function open() {
  if (devices.length < 2) throw new Error(t("too_few"));
  const placed = devices.flatMap(({ measurer }, index) => (measurer ? [[measurer, index + 1]] : []));
  const measurers = Object.fromEntries(placed);
  if (Object.keys(measurers).length < placed.length) throw new Error(t("measurer_twice"));
  const { number } = await api("POST", "/api/cases", {
    circuit: form.circuit.value,
    family: form.family.value,
    devices: devices.map(({ kind, label, length_m }) => ({ kind, label, length_m: Number(length_m) })),
    measurers,
    author: author(),
  });
  location.assign(`/cases/${number}`);
}

form.onsubmit = async (event) => {
  event.preventDefault();
  const button = $(".primary", form);
  button.disabled = true;
  await open().catch(({ message }) => Object.assign($("#refusal"), { hidden: false, textContent: message }));
  button.disabled = false;
};
// Enter in a field must not open a case whose circuit is half made: it cannot be changed later.
form.onkeydown = (event) => {
  if (event.key === "Enter" && event.target.matches("input")) event.preventDefault();
};
form.standard.onchange = () => change(() => form.standard.value && startFrom(standards[form.standard.value]));
form.family.onchange = showCatalogue;
$("#search").oninput = showCatalogue;
form.standard.onchange();

live({
  "cases/measurers": (circuit) => {
    $("#measured").hidden = !circuit;
    $("#measured p").textContent = t("measurers_offer", { circuit });
    $("#measured button").onclick = () => (form.circuit.value = circuit);
  },
});
