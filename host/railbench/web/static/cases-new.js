// A new case: tick devices from the catalogue, and put them in order.

import { api, attempt } from "./api.js";
import { author, matches, newKey, symbol, openCase } from "./cases-shared.js";
import { $, h, patch } from "./dom.js";
import { live } from "./live.js";
import { language, t } from "./words.js";

const MEASURERS = ["P1", "P2", "P3", "P4"];
const LOADS = ["receiver", "relay"];
const SAVED = "railbench-new-case";

const form = $("#case");
const { kinds, standards } = await api("GET", "/api/catalogue");
// The tab keeps the form through a change of language, and each make-up as it was left.
const saved = JSON.parse(sessionStorage.getItem(SAVED)) ?? { circuit: "", standard: "", makeUps: {}, sources: [] };
let devices = [];
let made = 0;
let key = newKey(); // one for each state of the form, however often it is sent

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
  save();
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

/** A make-up as the server offers it, in the form's own terms. */
function makeUp(name) {
  const { family, devices, measurers } = standards[name];
  const at = (point) => Object.keys(measurers).find((each) => measurers[each] === point) ?? "";
  const own = ({ kind, label, length_m, was }, index) => ({ kind, label, length_m: length_m ?? kinds[kind].length_m, measurer: at(index + 1), was });
  return { family, devices: devices.map(own) };
}

const current = () => ({
  family: form.family.value,
  devices: devices.map(({ kind, label, length_m, measurer, was }) => ({ kind, label, length_m, measurer, was })),
});

function show(makeUp) {
  form.family.value = makeUp.family;
  devices = makeUp.devices.filter(({ kind }) => kind in kinds).map((each) => device(each.kind, each));
}

function choose(name) {
  saved.standard = form.standard.value = name;
  show(saved.makeUps[name] ?? (name ? makeUp(name) : { family: form.family.value, devices: [] }));
}

function save() {
  key = newKey();
  saved.circuit = form.circuit.value;
  saved.makeUps[saved.standard] = current();
  sessionStorage.setItem(SAVED, JSON.stringify(saved));
  const plain = (makeUp) => JSON.stringify([makeUp.family, makeUp.devices.map((each) => Object.values(each).join())]);
  const edited = Boolean(saved.standard) && plain(current()) !== plain(makeUp(saved.standard));
  $("#kept").hidden = !edited && !(saved.standard && saved.makeUps[""]?.devices.length);
  $("#kept button").hidden = !edited;
}

/** Offers an opened case's circuit among the make-ups. Gives it, or nothing if it cannot be had. */
async function offer(number) {
  const circuit = await attempt("GET", `/api/cases/${number}/circuit`);
  if (!circuit) return;
  Object.assign(kinds, circuit.kinds);
  form.standard.append(h("option", { value: `case-${number}` }, t("standard_source", { number })));
  return (standards[`case-${number}`] = circuit.draft);
}

async function restore() {
  const source = Number(new URLSearchParams(location.search).get("source"));
  for (const number of saved.sources) if (number !== source) await offer(number);
  const draft = source && (await offer(source));
  // What was typed or chosen while the catalogue was on its way comes first.
  let standard = form.standard.value || saved.standard;
  form.circuit.value ||= saved.circuit;
  if (draft) {
    saved.sources = [...new Set([...saved.sources, source])];
    form.circuit.value = draft.circuit;
    standard = `case-${source}`;
    history.replaceState(null, "", location.pathname);
  }
  change(() => choose(standard in standards ? standard : ""));
}

async function open() {
  if (devices.length < 2) throw new Error(t("too_few"));
  const placed = devices.flatMap(({ measurer }, index) => (measurer ? [[measurer, index + 1]] : []));
  const measurers = Object.fromEntries(placed);
  if (Object.keys(measurers).length < placed.length) throw new Error(t("measurer_twice"));
  const { number } = await api("POST", "/api/cases", {
    key,
    source: standards[saved.standard]?.source,
    circuit: form.circuit.value,
    family: form.family.value,
    devices: devices.map(({ kind, label, length_m, was }) => ({ kind, label, was, length_m: Number(length_m) })),
    measurers,
    author: author(),
  });
  sessionStorage.removeItem(SAVED);
  openCase(number);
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
form.standard.onchange = () => change(() => choose(form.standard.value));
form.family.onchange = showCatalogue;
$("#search").oninput = showCatalogue;
$("#kept button").onclick = () => change(() => show(makeUp(saved.standard)));
// Not for the make-up: its `input` comes before the `change` that swaps the devices.
form.oninput = form.onchange = ({ target }) => target === form.standard || save();
await restore();

live({
  "cases/measurers": (circuit) => {
    $("#measured").hidden = !circuit;
    $("#measured p").textContent = t("measurers_offer", { circuit });
    $("#measured button").onclick = () => change(() => (form.circuit.value = circuit));
  },
});
