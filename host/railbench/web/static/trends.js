// One signal's lamp currents, as the monitor has stored them.

import { api } from "./api.js";
import { chart } from "./chart.js";
import { $, h, patch } from "./dom.js";
import { lampColour } from "./terminals.js";
import { clock, language, t } from "./words.js";

const LEAST_REFRESH_MS = 2500;
const OTHER_STYLES = ["blue", "violet", "teal", "grey"];
const day = new Intl.DateTimeFormat(language, { month: "short", day: "numeric" });

let signals = [];
let timer;
let asked = 0;

export function offerTrends(terminals) {
  const first = signals.length === 0;
  signals = terminals.filter(({ lamps }) => lamps.length);
  $("#trends").hidden = signals.length === 0;
  patch($("#trend-signal"), signals.map(({ name }) => h("option", { value: name }, name)));
  if (first && signals.length) {
    $("#trends").onchange = refresh;
    refresh();
  }
}

async function refresh() {
  clearTimeout(timer);
  const mine = ++asked;
  const [terminal, spanS] = [$("#trend-signal").value, Number($("#trend-span").value)];
  const query = new URLSearchParams({ terminal, span_s: spanS });
  const found = document.hidden ? null : await api("GET", `/api/station/currents?${query}`).catch(() => null);
  if (mine !== asked) return;
  timer = setTimeout(refresh, Math.max(LEAST_REFRESH_MS, found?.step_ms ?? 0));
  if (!document.hidden) show(terminal, spanS, found ?? { until_ms: Date.now(), lamps: {} });
}

function show(terminal, spanS, { until_ms: untilMs, step_ms: stepMs, lamps }) {
  const line = (lamp, index) => {
    const points = Object.hasOwn(lamps, lamp) ? lamps[lamp] : [];
    const colour = lamp === "Y2" || lampColour(lamp) === "white" ? OTHER_STYLES[index] : lampColour(lamp);
    return { name: points.length ? `${lamp}: ${Math.round(points.at(-1)[1])} mA` : lamp, style: colour, points };
  };
  const label = spanS > 86_400 ? day.format : (atMs) => clock(atMs).replace(/:00$/, spanS > 120 ? "" : ":00");
  chart($("#trend"), {
    title: t("currents"),
    series: signals.find(({ name }) => name === terminal)?.lamps.map(line) ?? [],
    x: { span: [untilMs - 1000 * spanS, untilMs], time: true, gap: 2 * stepMs, label },
    y: { least: 120 },
  });
}
