// One case, live.

import { api, attempt } from "./api.js";
import { showAdvice } from "./cases-advice.js";
import { showCircuit } from "./cases-circuit.js";
import { author, dateAndTime, matches, newKey, setAuthor, zone, openCase } from "./cases-shared.js";
import { enter, enterValue, entriesIn, number, path, refresh, view, watch } from "./cases-store.js";
import { showTests } from "./cases-tests.js";
import { $, h, patch, toast } from "./dom.js";
import { live } from "./live.js";
import { clock, language, t } from "./words.js";

const complain = (error) => toast(error.message);
const query = (more) => new URLSearchParams({ author: author(), ...more });

let measured = null; // the name of the circuit that the live measurers are on
let noteKey = newKey(); // one for each text, however often it is sent
let copyKey = newKey();
addEventListener("pageshow", ({ persisted }) => persisted && (copyKey = newKey()));

function showHeading() {
  const about = [t("case_number", { number }), view.family_name, dateAndTime(view.opened_ms)];
  patch($("#about"), `${about.join(" · ")} `, view.closed && h("span", { class: "badge good" }, t("closed")));
  // Two buttons, or a click meant to close would reopen a case that had just been closed.
  $("#close").disabled = view.closed;
  $("#reopen").disabled = !view.closed;
}

function showTimeline() {
  const line = (entry) =>
    h(
      "li",
      { class: entry.replaced ? "replaced" : entry.subject },
      h("time", { class: "muted", title: dateAndTime(entry.time_ms) }, clock(entry.time_ms)),
      h("p", {}, entry.text),
      h("span", { class: "muted" }, entry.author),
    );
  const more = view.older_events > 0 && h("li", { class: "more muted" }, t("older_entries"));
  patch($("#timeline"), view.timeline.map(line).reverse(), more);
}

function showMeasurers() {
  if (!view) return;
  const filled = view.fields.filter((field) => field.values.some((value) => value.live));
  $("#measurers").hidden = view.closed || !(filled.length || (measured && Object.keys(view.measurers).length));
  const here = measured && matches(measured, view.circuit) && matches(view.circuit, measured);
  const state = view.held ? "held" : here ? "following" : measured ? "elsewhere" : "silent";
  const button = (subject, disabled) => h("button", { type: "button", disabled, onclick: () => enter({ subject }).catch(complain) }, t(subject));
  patch(
    $("#measurers"),
    h("h2", { class: "caption" }, t("measurers")),
    h("p", { class: state === "following" ? "small" : "small warn" }, t(`measurers_${state}`, { circuit: measured })),
    h(
      "div",
      { class: "row small" },
      button("hold", view.held),
      button("follow", !view.held),
      filled.length > 0 && h("button", { type: "button", onclick: () => takeAsHealthy(filled).catch(complain) }, t("take_as_healthy")),
    ),
  );
}

async function takeAsHealthy(filled) {
  if (!confirm(t("take_as_healthy_sure"))) return;
  for (const field of filled) {
    const place = { ...field, subject: "healthy" };
    const { text } = field.values.at(-1);
    if (!text.startsWith("<")) await enterValue(place, { text, replaces: entriesIn(place), confirmed: true });
  }
}

async function remark(subject) {
  const input = $("#note").text;
  const text = input.value;
  if (subject === "note" && !text.trim()) return input.focus();
  await enter({ subject, text }, subject === "note" ? noteKey : undefined);
  if (input.value === text) input.value = "";
}

async function load(file) {
  const notice = $("#loaded");
  try {
    const { changed, notes } = await api("POST", `${path}/inspections?${query({ name: file.name.slice(-80) })}`, file);
    const textContent = [t("loaded", { count: changed }), ...notes].join(" ");
    Object.assign(notice, { className: notes.length ? "notice warn" : "notice", textContent });
  } catch ({ message }) {
    Object.assign(notice, { className: "notice bad", textContent: t("not_loaded", { message }) });
  }
  notice.hidden = false;
}

$("#report").search = new URLSearchParams({ zone });
$("#export").search = new URLSearchParams({ zone, lang: language });
$("#author").value = author();
$("#author").oninput = ({ target }) => setAuthor(target.value);
$("#load").onclick = () => $("#file").click();
$("#file").onchange = async ({ target }) => {
  if (target.files.length) await load(target.files[0]);
  target.value = "";
};
$("#note").onsubmit = (event) => {
  event.preventDefault();
  remark("note").catch(complain);
};
$("#note").oninput = () => (noteKey = newKey());
$("#close").onclick = () => remark("close").catch(complain);
$("#reopen").onclick = () => remark("reopen").catch(complain);
$("#copy").onclick = async () => {
  const copy = await attempt("POST", `${path}/copies?${query({ key: copyKey })}`);
  if (copy) openCase(copy.number);
};

for (const show of [showHeading, showCircuit, showAdvice, showTests, showMeasurers, showTimeline]) watch(show);
live(
  {
    [`cases/${number}`]: (revision) => (revision === view?.revision ? undefined : refresh()),
    "cases/measurers": (circuit) => {
      measured = circuit;
      showMeasurers();
    },
  },
  { connected: refresh },
);
