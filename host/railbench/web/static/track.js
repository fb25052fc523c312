import { chart } from "./chart.js";
import { $, h, patch } from "./dom.js";
import { faultsTopic } from "./faults.js";
import { live } from "./live.js";
import { clock, language, moment, named, t } from "./words.js";

const SECTIONS = ["send_room", "send_cable", "rail", "receive_cable", "receive_room"];
const READINGS = { P1: ["Vs", "Is"], P2: ["ZVs", "ZIs"], P3: ["ZVr", "ZIr"], P4: ["Vr", "Ir"] };
const QUANTITIES = [
  { field: "voltage_v", unit: "V", style: "blue" },
  { field: "current_a", unit: "A", style: "teal" },
];
const LINK_LOOKS = { live: "good", silent: "bad", absent: "" };
// The bottom of a measurer's ranges.
const FLOOR = 0.1;
const RETURN_FLOOR_A = 50;

function summary(verdict) {
  if (!verdict) return { look: "", text: t("waiting") };
  const { kind, section, mode, candidates, clips_off: off } = verdict;
  if (kind === "clips_off" && off.length) return { look: "warn", text: t("clips_off_at", { points: off.join(t("between")) }) };
  if (kind !== "circuit") return { look: kind === "train" ? "" : "warn", text: t(`kind_${kind}`) };
  if (section === "none") return { look: "good", text: t("section_none") };
  if (!candidates.length) return { look: "warn", text: t("no_fit") };
  if (!section) {
    return { look: "warn", text: t("any_of", { sections: candidates.map((each) => t(`section_${each}`)).join(t("between")) }) };
  }
  const text = t("named", { section: t(`section_${section}`), mode: t(`mode_${mode}`) });
  return verdict.may_be_a_train ? { look: "warn", text: t("or_a_train", { verdict: text }) } : { look: "bad", text };
}

function sectionItem(verdict, section, index) {
  const [look, word] = !verdict?.candidates.length
    ? ["", "unknown"]
    : !verdict.candidates.includes(section)
      ? ["good", "sound"]
      : section === verdict.section && !verdict.may_be_a_train
        ? ["bad", "failed"]
        : ["warn", "suspect"];
  return h(
    "li",
    { class: `is-${word}` },
    h("b", {}, t(`section_${section}`)),
    h("span", { class: `badge ${look}` }, t(`place_${word}`)),
    index > 0 && h("span", { class: "probe", "aria-hidden": "true" }, `P${index}`),
  );
}

function showPoint(name, index, { points, history, span_ms: span }) {
  const point = points[name];
  const card = $(`#${name}`);
  patch(
    $("header", card),
    h("h2", {}, `${name} `, h("span", { class: "muted" }, t(`point_${name}`))),
    point.return_a >= RETURN_FLOOR_A && h("span", { class: "muted small" }, t("return_current", { amperes: Math.round(point.return_a) })),
    point.flaws?.length
      ? h("span", { class: "badge warn" }, named("flaw", point.flaws[0]))
      : h("span", { class: `badge ${LINK_LOOKS[point.link] ?? "warn"}` }, t(`measurer_${point.link}`)),
  );
  QUANTITIES.forEach(({ field, unit, style }, which) => {
    const [reading, value] = [READINGS[name][which], point[field]];
    const digits = value === undefined ? "–" : value < FLOOR ? `<${FLOOR}` : value.toPrecision(3);
    const part = card.querySelectorAll(".quantity")[which];
    patch($("p", part), h("span", { class: "muted small" }, reading), h("b", {}, digits, h("small", {}, ` ${unit}`)));
    chart($(".chart", part), {
      title: `${reading} (${unit})`,
      series: [{ style, points: history.map((row) => [row[0], row[1 + 2 * index + which]]) }],
      x: { span, time: true, gap: 1500, label: clock },
      y: { least: 2 * FLOOR },
      height: 92,
      legend: false,
    });
  });
}

function timelineRows({ timeline, gaps }) {
  const lines = [
    ...timeline.map((episode) => ({ atMs: episode.from_ms, ...summary(episode) })),
    ...gaps.map((gap) => ({ atMs: gap.time_ms, look: "muted", text: t(`gap_${gap.cause}`, gap) })),
  ];
  if (!lines.length) return h("tr", {}, h("td", { class: "muted" }, t("no_data")));
  return lines
    .toSorted((a, b) => b.atMs - a.atMs)
    .map(({ atMs, look, text }) => h("tr", {}, h("td", { class: "muted" }, moment(atMs)), h("td", { class: look }, text)));
}

function track(state) {
  const { name, type, hz, present, failure } = state;
  const { look, text } = summary(present);
  patch($("#name"), name);
  patch($("#circuit"), type ? t("circuit", { type, hz, description: t(`type_${type}`) }) : t("other_circuit", { hz }));
  $("#verdict").className = look || "muted";
  patch($("#verdict"), text);
  patch($("#sections"), SECTIONS.map((section, index) => sectionItem(present, section, index)));
  patch($("#because"), present?.because[language]);
  Object.keys(READINGS).forEach((point, index) => showPoint(point, index, state));
  patch($("#timeline"), timelineRows(state));

  // What may have been a train stands above the last sure failure, and never displaces it.
  const past = [state.short_or_train, failure].filter((each) => each && summary(each).text !== text);
  $("#failure").hidden = past.length === 0;
  patch($("#failure-told"), past.flatMap(toldFailure));
}

function toldFailure(failure) {
  const when = `${moment(failure.from_ms)} – ${failure.until_ms ? moment(failure.until_ms) : ""}`;
  return [
    h("p", {}, h("b", {}, summary(failure).text), " ", h("span", { class: "muted small" }, when)),
    h("p", { class: "small" }, failure.because[language]),
  ];
}

if ($("#points")) {
  const quantity = () => h("div", { class: "quantity" }, h("p"), h("div", { class: "chart" }));
  const card = (id) => h("section", { id, class: "card" }, h("header"), QUANTITIES.map(quantity));
  patch($("#points"), Object.keys(READINGS).map(card));
  live({ track, ...faultsTopic("track") }, { whole: true });
}
