// The circuit, drawn with the entry fields of each point under it.

import { Field, UNITS } from "./cases-field.js";
import { symbol } from "./cases-shared.js";
import { keyOf } from "./cases-store.js";
import { $, h, patch } from "./dom.js";
import { t } from "./words.js";

const fields = [];

function pointOf(point, view) {
  const make = (subject) =>
    Object.keys(UNITS).map((quantity) => {
      const field = new Field({ subject, point, quantity }, t(`field_${subject}_${quantity}`, { point }));
      field.input.classList.add(subject);
      field.input.placeholder = subject === "reading" ? UNITS[quantity] : t(`healthy_${quantity}`);
      fields.push(field);
      return field;
    });
  const [readings, healthy] = [make("reading"), make("healthy")];
  const measurer = Object.keys(view.measurers).find((name) => view.measurers[name] === point);
  return h(
    "div",
    { class: "point", role: "group", "aria-label": t("point_number", { point }) },
    h("div", { class: "wires" }, h("b", {}, point), measurer && h("i", {}, measurer)),
    readings.map((field) => [field.input, field.popup]),
    readings.map((field) => field.status),
    healthy.map((field) => [field.input, field.popup]),
  );
}

function build(view) {
  const cell = ({ number, label, kind, group }) =>
    h(
      "li",
      {},
      h(
        "div",
        { class: "device", id: `device-${number}` },
        symbol(group),
        h("span", { class: "mark", role: "img" }),
        h("p", {}, h("b", {}, number), " ", label || kind),
      ),
      number < view.devices.length && pointOf(number, view),
    );
  $("#circuit").append(...view.devices.map(cell));
}

export function showCircuit(view) {
  if (!fields.length) build(view);
  for (const { number, cleared, kind, because } of view.devices) {
    const device = $(`#device-${number}`);
    device.dataset.state = cleared ? "cleared" : "suspect";
    device.title = [kind, because].join("\n").trim();
    $(".mark", device).textContent = cleared ? "✓" : "✕";
    $(".mark", device).setAttribute("aria-label", t(device.dataset.state));
  }
  // A retake does not belong in the grid, where it would correct the first reading.
  const next = view.advice.kind === "measure" && keyOf({ ...view.advice.step, subject: "reading" });
  for (const field of fields) {
    field.show();
    field.input.classList.toggle("wanted", keyOf(field.place) === next);
  }
  showReasons(view.devices);
}

function showReasons(devices) {
  const runs = [];
  for (const { number, because } of devices) {
    if (runs.at(-1)?.because === because) runs.at(-1).last = number;
    else runs.push({ first: number, because });
  }
  const cleared = runs.filter((run) => run.because);
  $("#why").hidden = !cleared.length;
  patch(
    $("#reasons"),
    cleared.map(({ first, last, because }) => [h("dt", {}, last ? `${first}–${last}` : first), h("dd", {}, because)]),
  );
}
