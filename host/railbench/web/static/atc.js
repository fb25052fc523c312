import { chart } from "./chart.js";
import { $, h, patch, s } from "./dom.js";
import { faultsTopic } from "./faults.js";
import { live } from "./live.js";
import { named, t } from "./words.js";

const FULL_SCALE_KMH = 250;
const THRESHOLDS_KMH = [0, 30, 70, 110, 160, 210];
const AXES = {
  distance: { column: 1, least: 2000, label: (metres) => `${metres / 1000} km` },
  time: { column: 0, least: 60, label: (seconds) => `${seconds} s` },
};
const [SPEED, LIMIT, BRAKE] = [2, 3, 4];

let axis = "distance";

const speedText = (kmh, digits) => (kmh === null ? "–" : (Math.abs(kmh) < 0.05 ? 0 : kmh).toFixed(digits));

/** It runs sideways, as the original's does, with the limit marked on it. */
function bar(speedKmh, limitKmh) {
  const at = (kmh) => `${(100 * Math.min(Math.max(kmh, 0), FULL_SCALE_KMH)) / FULL_SCALE_KMH}%`;
  const strip = (look, kmh) => s("rect", { class: look, y: 16, height: 34, width: at(kmh) });
  const tick = (kmh) => {
    const major = THRESHOLDS_KMH.includes(kmh);
    return [
      s("line", { x1: at(kmh), x2: at(kmh), y1: 54, y2: major ? 66 : 60 }),
      major && s("text", { x: at(kmh), y: 84, class: kmh === limitKmh ? "limit" : null }, kmh),
    ];
  };
  return s(
    "svg",
    { class: "speed-bar", height: 90, "aria-hidden": "true" },
    strip("well", FULL_SCALE_KMH),
    strip("over", speedKmh),
    strip("within", Math.min(speedKmh, limitKmh ?? 0)),
    Array.from({ length: FULL_SCALE_KMH / 10 + 1 }, (_, index) => tick(10 * index)),
    limitKmh !== null && s("svg", { x: at(limitKmh), class: "limit" }, s("path", { d: "M-9 0h18l-7 13v41h-4v-41z" })),
  );
}

function channelRow([number, state], cutOut) {
  const [look, word] = cutOut.includes(Number(number)) ? ["bad", "cut_out"] : state ? ["good", "in_service"] : ["bad", "silent"];
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, number),
    h("td", {}, h("span", { class: `badge ${look}` }, t(word))),
    h("td", { class: "number" }, speedText(state?.speed_kmh ?? null, 1)),
    h("td", { class: "number" }, state?.aspect ?? "–"),
    h("td", {}, state ? t(`vote_${state.vote}`) : t("silent")),
  );
}

function atc({ heard, speed_kmh: speed, limit_kmh: limit, aspect, brake, causes, cut_out: cutOut, channels, whole_unit: whole }) {
  const gauge = (id, title, ...shown) => h("div", { id }, h("h2", {}, title), shown);
  const why = causes.map((cause) => named("cause", cause.replaceAll(" ", "_"))).join(" · ");
  patch(
    $("#cab"),
    gauge("speed", t("speed"), h("p", {}, h("b", {}, speedText(speed, 0)), " km/h")),
    gauge("aspect", t("aspect"), h("p", {}, h("b", {}, heard ? aspect : "–"))),
    gauge(
      "brake",
      t("brake"),
      h("p", { class: heard ? brake : "unheard", role: "status" }, heard ? t(`brake_${brake}`) : t("unheard")),
      h("small", {}, heard && why),
    ),
    bar(speed ?? 0, heard ? limit : null),
  );
  patch($("#scope"), !whole && t("one_channel"));
  patch($("#channels"), Object.entries(channels).map((channel) => channelRow(channel, cutOut)));
}

function curve(rows) {
  const { column, least, label } = AXES[axis];
  const line = (which) => rows.map((row) => [row[column], row[which]]);
  const braking = (brake) =>
    rows.slice(1).flatMap((row, before) => (rows[before][BRAKE] === brake ? [[rows[before][column], row[column]]] : []));
  const [from, to] = [rows[0][column], rows.at(-1)[column]];
  const start = from < least / 20 ? 0 : from;
  chart($("#curve"), {
    title: t("curve"),
    series: [
      { name: `${t("limit")} (km/h)`, style: "red dashed", points: line(LIMIT), stepped: true },
      { name: `${t("speed")} (km/h)`, style: "blue", points: line(SPEED).map(([x, kmh]) => [x, kmh && Math.abs(kmh)]) },
    ],
    bands: [
      { name: t("brake_service"), style: "yellow", spans: braking("service") },
      { name: t("brake_emergency"), style: "red", spans: braking("emergency") },
    ],
    x: { span: [start, start + Math.ceil((to - start + 1) / least) * least], label },
    y: { least: 220 },
    height: 290,
  });
  const button = (name) => {
    const onclick = () => {
      axis = name;
      curve(rows);
    };
    return h("button", { "aria-pressed": String(name === axis), onclick }, t(`axis_${name}`));
  };
  patch($("#axes"), Object.keys(AXES).map(button));
}

if ($("#cab")) live({ atc, curve, ...faultsTopic("atc") }, { whole: true });
