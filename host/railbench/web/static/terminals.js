// A row for each terminal: what it shows, and how each of its sides stands.

import { h, s } from "./dom.js";
import { give } from "./orders.js";
import { named, t } from "./words.js";

const COLOURS = { R: "red", Y: "yellow", Y2: "yellow", G: "green" };
const LOOKS = { normal: "good", booting: "warn", maintenance: "warn", uncontrolled: "warn", unwatched: "" };
const PITCH = 20;

export const lampColour = (lamp) => COLOURS[lamp] ?? "white";

export function terminalRow(terminal, commanded) {
  const { name, kind, alarms } = terminal;
  const isSignal = kind !== "point" && kind !== "io";
  const shows = terminal.failed ? h("span", { class: "badge bad" }, t("failed")) : (isSignal ? signal : kind === "io" ? io : point)(terminal);
  const onclick = () => give("/api/station/retry", { terminal: name });
  return h(
    "tr",
    { "data-key": name },
    h("th", { scope: "row" }, name, h("small", { class: "muted" }, t(`kind_${isSignal ? "signal" : kind}`))),
    h(
      "td",
      {},
      h(
        "div",
        { class: "row" },
        shows,
        alarms.map((alarm) => h("span", { class: "badge bad" }, named("alarm", alarm))),
        commanded && alarms.length > 0 && h("button", { "aria-label": t("retry_named", { name }), onclick }, t("retry")),
      ),
    ),
    ["A", "B"].map((each) => h("td", {}, side(terminal.sides[each]))),
  );
}

function signal({ lamps, lit, broken_lamps: broken, aspect, changing }) {
  const bulb = (lamp, index) => {
    const x = 14 + index * PITCH;
    const look = lit.includes(lamp) ? lampColour(lamp) : "";
    return [
      s("circle", { class: look, cx: x, cy: 14, r: 7.5 }, s("title", {}, lamp)),
      broken.includes(lamp) && s("path", { d: `M${x - 4} 10l8 8m0 -8l-8 8` }),
    ];
  };
  const width = 8 + lamps.length * PITCH;
  return [
    s("svg", { class: "head", width, height: 28, "aria-hidden": "true" }, s("rect", { width, height: 28, rx: 14 }), lamps.map(bulb)),
    aspect
      ? h("span", {}, named("aspect", aspect))
      : h("span", { class: changing ? "muted" : "badge bad" }, changing ? t("changing") : t("dark")),
  ];
}

function point({ position }) {
  const lying = { normal: "M2 8h44", reverse: "M2 8h14l18 13h12" }[position] ?? "M2 8h10";
  return [
    s(
      "svg",
      { class: "blades", width: 48, height: 28, "aria-hidden": "true" },
      s("path", { d: "M2 8h44M16 8l18 13h12" }),
      s("path", { class: "lying", d: lying }),
    ),
    h("span", { class: position ? null : "badge warn" }, t(`position_${position ?? "undetected"}`)),
  ];
}

function io({ inputs, outputs, all_inputs: allInputs, all_outputs: allOutputs }) {
  const contact = (kind, energised) => (name) => {
    const on = energised.includes(name);
    const told = h("span", { class: "unseen" }, ` ${t(on ? "on" : "off")}`);
    return h("span", { class: `contact ${kind} ${on ? "on" : ""}` }, name, told);
  };
  return [
    h("span", { class: "contacts" }, allInputs.map(contact("input", inputs))),
    h("span", { class: "contacts" }, allOutputs.map(contact("output", outputs))),
  ];
}

function side(report) {
  if (!report) return h("span", { class: "muted" }, "–");
  const { fault, conditions } = report;
  const mode = report.mode === "normal" && !conditions.includes("in_control") ? "uncontrolled" : report.mode;
  return [
    h("span", { class: `badge ${LOOKS[mode] ?? "bad"}` }, named("mode", mode)),
    fault && h("small", { class: "bad" }, named("cause", fault)),
  ];
}
