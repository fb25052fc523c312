import { attempt } from "./api.js";
import { $, h, patch } from "./dom.js";
import { faultsTopic } from "./faults.js";
import { live } from "./live.js";
import { panelTopics } from "./panel.js";
import { terminalRow } from "./terminals.js";
import { offerTrends } from "./trends.js";
import { language, moment, named, t } from "./words.js";

// Any other alarm's source is a name from the user's files.
const OWN_SOURCES = {
  logic_failed: "source_logic",
  logic_side_silent: "source_logic",
  storage_failed: "source_monitor",
  falling_behind: "source_monitor",
};

const acknowledge = (alarms) => attempt("POST", "/api/station/acknowledge", { alarms: alarms.map(({ id }) => id) });
const badge = (look, text) => h("span", { class: `badge ${look}` }, text);

function alarmItem(alarm) {
  const { id, kind, severity, part, text_in: textIn, raised, cleared, acknowledged } = alarm;
  const source = kind in OWN_SOURCES ? t(OWN_SOURCES[kind]) : alarm.source;
  return h(
    "li",
    { "data-key": id },
    cleared ? badge("", t("alarm_cleared")) : badge(severity === "warning" ? "warn" : "bad", t(`severity_${severity}`)),
    h(
      "div",
      {},
      h("b", {}, `${[source, part].filter(Boolean).join(" ")}: ${named("alarm", kind)}`),
      h("small", { class: "muted" }, moment(Date.parse(raised)), ` · ${textIn[language]}`),
    ),
    acknowledged
      ? h("span", { class: "muted small" }, t("acknowledged"))
      : h("button", { onclick: () => acknowledge([alarm]) }, t("acknowledge")),
  );
}

function station({ name, commanded, terminals, lans, monitored, alarms, more_alarms: more }) {
  const standing = alarms.filter(({ cleared }) => !cleared).length;
  const unseen = alarms.filter(({ acknowledged }) => !acknowledged);
  const lan = ([lan, counts]) =>
    badge(counts.answering === counts.boards ? "good" : counts.answering ? "warn" : "bad", t("lan", { lan, ...counts }));
  patch($("#name"), name);
  patch(
    $("#health"),
    Object.entries(lans).map(lan),
    standing > 0 && badge("bad", t("standing", { count: standing })),
    !monitored && badge("bad", t("unmonitored")),
  );
  patch($("#terminals"), terminals.map((terminal) => terminalRow(terminal, commanded)));
  patch(
    $("#alarms"),
    alarms.map(alarmItem),
    more > 0 && h("li", { class: "muted" }, t("more_alarms", { count: more })),
    !alarms.length && h("li", { class: "muted" }, t(monitored ? "no_alarms" : "unmonitored")),
  );
  Object.assign($("#acknowledge-all"), { disabled: !unseen.length, onclick: () => acknowledge(unseen) });
  offerTrends(terminals);
}

if ($("#name")) {
  live({ ...panelTopics(), ...($("#terminals") && { station }), ...faultsTopic("station") }, { whole: true });
}
