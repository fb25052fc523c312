// A line chart in SVG, drawn at its element's own size so that its text stays legible.

import { h, patch, s } from "./dom.js";
import { t } from "./words.js";

const MARGIN = { left: 42, right: 10, top: 8, bottom: 22 };
const X_TICK_PX = 90;
const Y_TICK_PX = 40;
const TIME_STEPS_MS = [15, 30, 60, 300, 600, 1800, 3600, 10_800, 21_600, 43_200, 86_400, 172_800].map(
  (seconds) => seconds * 1000,
);

const shown = new WeakMap();
const resizes = new ResizeObserver((entries) =>
  requestAnimationFrame(() => entries.forEach(({ target }) => draw(target, shown.get(target)))),
);

/**
 * Draws into an element of the class "chart".
 *   series  [{ name, style, points: [[x, y]], stepped }]; a y of null is a gap
 *   bands   [{ name, style, spans: [[from, to]] }], shaded behind the lines
 *   x       { span: [from, to], label(value), time, gap }; points more than `gap` apart are not joined
 *   y       { least }: the axis runs from 0 to the highest point, or to this
 */
export function chart(element, spec) {
  if (!shown.has(element)) resizes.observe(element);
  shown.set(element, spec);
  draw(element, spec);
}

function draw(element, { title, series, bands = [], x, y, height = 200, legend = true }) {
  const width = Math.max(element.clientWidth, 120);
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const values = series.flatMap(({ points }) => points.map(([, value]) => value ?? 0));
  const highest = Math.max(y.least, ...values) * 1.05;
  const yStep = roundStep(highest / Math.max((bottom - MARGIN.top) / Y_TICK_PX, 2));
  const top = Math.ceil(highest / yStep) * yStep;
  const toX = scale(x.span, [MARGIN.left, right]);
  const toY = scale([0, top], [bottom, MARGIN.top]);

  const rough = ((x.span[1] - x.span[0]) * X_TICK_PX) / (right - MARGIN.left);
  const xStep = (x.time && TIME_STEPS_MS.find((step) => step >= rough)) || roundStep(rough);
  const zone = x.time ? new Date(x.span[1]).getTimezoneOffset() * 60_000 : 0;
  const xTicks = ticks(x.span[0] - zone, x.span[1] - zone, xStep).map((at) => at + zone);

  const picture = s(
    "svg",
    { width, height, role: "img", "aria-label": title },
    bands.map(({ style, spans }) => {
      const boxes = spans.map(([from, to]) => `M${toX(from)} ${MARGIN.top}H${toX(to)}V${bottom}H${toX(from)}z`);
      return s("path", { class: `band ${style}`, d: boxes.join("") });
    }),
    series.map((each) => s("path", { class: `line ${each.style}`, d: path(each, toX, toY, x.gap) })),
    ticks(0, top, yStep).map((at) => [
      s("path", { class: "rule", d: `M${MARGIN.left} ${toY(at)}H${right}` }),
      s("text", { x: MARGIN.left - 6, y: toY(at) + 4, "text-anchor": "end" }, at),
    ]),
    xTicks
      .filter((at) => toX(at) < width - 30)
      .map((at) => s("text", { x: toX(at), y: height - 5, "text-anchor": "middle" }, x.label(at))),
    !values.length && s("text", { x: width / 2, y: height / 2 - 8, "text-anchor": "middle" }, t("no_data")),
  );
  const keys = [
    ...series.map(({ name, style }) => h("li", { class: style }, name)),
    ...bands.map(({ name, style }) => h("li", { class: `band ${style}` }, name)),
  ];
  patch(element, picture, legend && h("ul", { class: "key" }, keys));
}

function path({ points, stepped }, toX, toY, gap = Infinity) {
  let last = null;
  const moves = points.map(([x, y]) => {
    const joined = last !== null && x - last <= gap;
    last = y === null ? null : x;
    if (y === null) return "";
    // A move is followed by a line of no length, so that a point on its own shows as a dot.
    if (!joined) return `M${toX(x)} ${toY(y)}h0`;
    return stepped ? `H${toX(x)}V${toY(y)}` : `L${toX(x)} ${toY(y)}`;
  });
  return moves.join("");
}

function scale([from, to], [start, end]) {
  return (value) => Math.round((start + ((value - from) / (to - from)) * (end - start)) * 10) / 10;
}

/** The least of 1, 2 and 5 times a power of ten that is no less than `rough`. */
function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
}

function ticks(from, to, step) {
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(14)));
}
