// Beside the circuit: what is in doubt, the next step, the mode and the suspects.

import { Field, UNITS, withButton } from "./cases-field.js";
import { enter, enterValue, entriesIn, keyOf, view } from "./cases-store.js";
import { $, h, patch, toast } from "./dom.js";
import { t } from "./words.js";

const MOST_NAMED = 6;

const complain = (error) => toast(error.message);
const answer = new Field(undefined, t("answer"), { prompt: true, settled: showStep });
const prompt = withButton(answer);
$("#answer").append(prompt.element);
$("#staff").onchange = ({ target }) => enter({ subject: "staff", point: Number(target.value) }).catch(complain);

export function showAdvice() {
  showTrouble();
  if (answer.claimed) showMoved();
  else showStep();
  showVerdict();
  patch($("#staff"), pointOptions());
  $("#staff").value = view.staff_at;
}

export const pointOptions = () =>
  view.devices.slice(0, -1).map(({ number, label, kind }) => h("option", { value: number }, t("point_after", { point: number, device: label || kind })));

/** The field that the advice asks for, if any. */
function asked() {
  const { step, healthy } = view.advice;
  return step ? { ...step, subject: "reading" } : healthy && { ...healthy, subject: "healthy" };
}

/** A step stays while someone is in its box, or the value would go to another point. */
function showMoved() {
  const place = asked();
  $("#moved").hidden = Boolean(place) && keyOf(place) === keyOf(answer.place);
}

function showStep() {
  const { text, step } = view.advice;
  const place = asked();
  $("#moved").hidden = true;
  patch(
    $("#advice"),
    h("p", { class: place ? "lead" : "lead plain" }, text),
    step && [
      h("p", { class: "small muted" }, step.where, h("br"), t("effort", step)),
      h(step.how.length > 1 ? "ol" : "ul", { class: "how" }, step.how.map((line) => h("li", {}, line))),
    ],
  );
  $("#answer").hidden = !place;
  $("#staff").parentElement.hidden = !step;
  if (place) {
    answer.input.placeholder = step ? t("answer") : t("answer_healthy");
    answer.aim(place, answer.input.placeholder);
    prompt.unit.textContent = UNITS[place.quantity];
  }
}

function showVerdict() {
  const { suspects, devices } = view;
  const mark = ({ cleared }) => h("i", { class: cleared ? "cleared" : "suspect" });
  patch(
    $("#verdict"),
    h("div", {}, h("h2", { class: "caption" }, t("mode")), h("p", { id: "mode", class: "lead" }, view.mode_name)),
    h("h2", { class: "caption" }, `${t("suspects")} · ${t("some_of", { count: suspects.length, total: devices.length })}`),
    !view.confirmed && !view.contradiction && h("p", { id: "unconfirmed", class: "small warn" }, t("unconfirmed_hint")),
    h("div", { class: "strip", "aria-hidden": "true" }, devices.map(mark)),
    h(
      "ul",
      { id: "suspects", class: "suspects" },
      suspects.length > MOST_NAMED
        ? h("li", {}, t("suspects_between", { first: suspects[0], last: suspects.at(-1) }))
        : suspects.map((name) => h("li", {}, name)),
    ),
  );
}

function showTrouble() {
  const disputes = view.fields.filter((field) => field.disputed);
  $("#trouble").hidden = !disputes.length && !view.contradiction;
  patch(
    $("#trouble"),
    disputes.map(dispute),
    view.contradiction && h("div", {}, h("h2", {}, `▲ ${t("contradiction")}`), h("p", { class: "small" }, view.contradiction)),
  );
}

function dispute(field) {
  const replaces = entriesIn(field);
  const choice = ({ text, author, entry }) =>
    h(
      "button",
      { type: "button", "data-key": entry, onclick: () => enterValue(field, { text, replaces, confirmed: true }).catch(complain) },
      t("keep_value", { value: `${text} ${UNITS[field.quantity]}`, author: author || t("unnamed") }),
    );
  return h(
    "div",
    { class: "stack" },
    h("div", {}, h("h2", {}, `▲ ${t("dispute")}`), h("p", { class: "small" }, t(`dispute_${field.subject}`, field))),
    h("div", { class: "row" }, field.values.map(choice)),
  );
}
