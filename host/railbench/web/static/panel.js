// The interlocking's panel: the diagram, and a button for every route and lever.

import { diagram } from "./diagram.js";
import { $, h, patch } from "./dom.js";
import { give } from "./orders.js";
import { language, named, t } from "./words.js";

// The diagram shrinks and grows with the page only this far. Past that it scrolls.
const SCALES = [0.66, 1.2];

let plan, state, chosen;

const order = (verb, name, position = "") => give("/api/station/panel", { verb, name, position });
const routesOf = (signal) => plan.routes.filter((route) => route.signal === signal);
const pulledOf = (signal) => routesOf(signal).find(({ lever, side }) => state.levers[lever] === side);

/** Where the diagram cannot tell a signal's routes apart, its buttons below must. */
function choicesOf(signal) {
  const drawn = new Set(plan.diagram.tracks.map(({ name }) => name));
  const routes = routesOf(signal).filter(({ to }) => drawn.has(to));
  return routes.filter((route) => routes.find(({ to }) => to === route.to) === route);
}

const press = {
  signal(name) {
    const [pulled, routes] = [pulledOf(name), routesOf(name)];
    if (pulled) order("cancel", pulled.name);
    else if (routes.length === 1) order("set", routes[0].name);
    choose(pulled || routes.length === 1 || chosen === name ? null : name);
    ($(".choice") ?? $(".lever.chosen button"))?.focus();
  },
  route(name) {
    order("set", name);
    choose(null);
  },
  track: (name) => order(state.tracks[name] === "occupied" ? "clear" : "occupy", name),
};

function choose(signal) {
  if (document.activeElement.matches(".choice")) $(".signal.chosen")?.focus();
  chosen = signal;
  show();
}

/** Why a route or a point does not answer its lever. */
function holdOf(lever) {
  const held = state.held.find((each) => each.lever === lever);
  if (!held) return null;
  const why = held.by.map(({ why, name }) => t(`hold_${why}`, { name })).join(t("hold_and"));
  return h("p", { class: "held warn", role: "status" }, t(`held_${held.state}`, { name: held.name, why }));
}

function signalLever(signal) {
  const [routes, pulled] = [routesOf(signal), pulledOf(signal)];
  const any = (names) => routes.some(({ name }) => names.includes(name));
  const held = pulled && holdOf(pulled.lever);
  const [word, look] = any(state.set)
    ? [!held && "route_set", ""]
    : pulled
      ? [!held && "route_unset", "warn"]
      : [any(Object.keys(state.locked)) && "route_held", "warn"];
  const button = ({ name }) => {
    const pressed = String(state.set.includes(name));
    const label = t("set_route", { name });
    return h("button", { "aria-pressed": pressed, "aria-label": label, onclick: () => press.route(name) }, name);
  };
  const cancel = { disabled: !pulled, "aria-label": t("cancel_named", { name: signal }) };
  return h(
    "div",
    { class: signal === chosen ? "lever chosen" : "lever" },
    h("p", {}, h("b", {}, signal), word && h("span", { class: `small ${look || "muted"}` }, t(word))),
    h(
      "div",
      { class: "segments" },
      routes.map(button),
      h("button", { ...cancel, onclick: () => order("cancel", pulled.name) }, t("cancel_route")),
    ),
    held,
  );
}

function otherLever({ name, point, positions }) {
  const title = point ? t("point_named", { name: point }) : t("lever_named", { name });
  const lies = state.points[point];
  const button = (position) =>
    h(
      "button",
      { "aria-pressed": String(state.levers[name] === position), onclick: () => order("lever", name, position) },
      // A lever that rests at its centre leaves the point to the routes. Any other centre is just that.
      point && (position !== "C" || positions[0] === "C") ? named("lever", position) : position,
    );
  const detection = lies && h("span", { class: `small ${lies === "undetected" ? "warn" : "muted"}` }, t(`position_${lies}`));
  return h(
    "div",
    { class: "lever" },
    h("p", {}, h("b", {}, title), detection),
    h("div", { class: "segments", role: "group", "aria-label": title }, positions.map(button)),
    holdOf(name),
  );
}

function show() {
  if (!plan || !state) return;
  const signals = [...new Set(plan.routes.map(({ signal }) => signal))];
  const hint = chosen ? "panel_hint_choose" : plan.trains_by_hand ? "panel_hint_trains" : "panel_hint";
  patch($("#panel-hint"), plan.diagram && t(hint, { signal: chosen }));
  patch($("#trouble"), state.trouble && t("trouble", { trouble: state.trouble_in[language] }));
  patch($("#levers"), signals.map(signalLever), plan.levers.map(otherLever));
  $("#board").hidden = !plan.diagram;
  if (!plan.diagram) return;
  const { picture, width } = diagram(plan.diagram, state, {
    pulled: new Set(signals.filter(pulledOf)),
    chosen,
    choices: chosen ? choicesOf(chosen) : [],
    press: { ...press, track: plan.trains_by_hand && press.track },
  });
  patch($("#diagram"), picture);
  SCALES.forEach((scale, index) => $("#diagram").style.setProperty(["--least", "--most"][index], `${scale * width}px`));
}

/** The topics to give to `live`: none, unless the page has a panel. */
export function panelTopics() {
  if (!$("#panel")) return {};
  $("#panel").onkeydown = ({ key }) => {
    if (key === "Escape") choose(null);
  };
  return {
    plan(given) {
      [plan, state, chosen] = [given, null, null];
      if (!$("#terminals")) patch($("#name"), plan.name);
    },
    panel(given) {
      state = given;
      show();
    },
  };
}
