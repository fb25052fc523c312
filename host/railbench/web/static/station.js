import { attempt } from "./api.js";
import { $, h, patch } from "./dom.js";
import { faultsTopic } from "./faults.js";
import { live } from "./live.js";
import { panelTopics } from "./panel.js";
import { terminalRow } from "./terminals.js";
import { offerTrends } from "./trends.js";
import { language, moment, named, t } from "./words.js";

const acknowledge = (alarms) => attempt("POST", "/api/station/acknowledge", { alarms: alarms.map(({ id }) => id) });
const badge = (look, text) => h("span", { class: `badge ${look}` }, text);

function alarmItem(alarm) {
  const { id, kind, severity, source, part, text, raised, cleared, acknowledged } = alarm;
  return h(
    "li",
    { "data-key": id },
    cleared ? badge("", t("alarm_cleared")) : badge(severity === "warning" ? "warn" : "bad", t(`severity_${severity}`)),
    h(
      "div",
      { title: text },
      h("b", {}, `${[source, part].filter(Boolean).join(" ")}: ${named("alarm", kind)}`),
      // The monitor writes its details in English alone.
      h("small", { class: "muted" }, moment(Date.parse(raised)), language === "en" && ` · ${text}`),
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
