// The interlocking's track diagram.

import { s } from "./dom.js";
import { t } from "./words.js";

const [COLUMN, ROW] = [170, 104];
const [SIDE, TOP] = [56, 62];
const JOINT = 3; // half the gap between two tracks
const LIES = { normal: "N", reverse: "R" };

/** `choices` are the routes to offer. `press` has `signal`, `route` and, for trains, `track`. */
export function diagram({ tracks, signals }, state, { pulled, chosen, choices, press }) {
  const rows = tracks.map(({ row }) => row);
  const [firstRow, lastRow] = [Math.min(...rows), Math.max(...rows)];
  const width = Math.max(...tracks.map(({ last }) => last + 1)) * COLUMN + 2 * SIDE;
  const height = (lastRow - firstRow) * ROW + 2 * TOP;
  const spot = ([column, row]) => [SIDE + column * COLUMN, TOP + (row - firstRow) * ROW];
  const locked = new Set(Object.values(state.locked).flat());

  function track({ name, row, first, last, pieces, points }) {
    const look = state.tracks[name] === "occupied" ? "occupied" : locked.has(name) ? "locked" : "clear";
    const [x, y] = spot([first + 0.5, row]);
    const lies = ({ lies }) => Object.entries(lies).every(([point, lie]) => LIES[state.points[point]] === lie);
    const lines = pieces.map((piece) => ({ d: line(...piece.line.map(spot)), open: lies(piece) }));
    const label = t("track_named", { name, state: t(`track_${look}`) });
    const known = name in state.tracks;
    const undetected = points.some((point) => state.points[point] === "undetected");
    // The name goes under the track where a branch, or a second signal, is above it.
    const crowded = signals.some(({ at, behind, rightwards }) => behind && rightwards && at[0] === last + 1 && at[1] === row);
    const under = crowded || pieces.some(({ line: [, [, to]] }) => to < row);
    return s(
      "g",
      { class: `track ${known ? look : "foreign"}`, ...control(known ? label : name, known && press.track, name) },
      s("rect", { class: "reach", x: x - 38, y: y - 30, width: 76, height: 60, rx: 8 }),
      lines.toSorted((a, b) => a.open - b.open).map(({ d, open }) => s("path", { class: open ? "rail" : "rail aside", d })),
      s("text", { x, y: under ? y + 32 : y - 21 }, name),
      look === "occupied" && s("rect", { class: "train", x: x - 22, y: y - 9, width: 44, height: 18, rx: 6 }),
      undetected && s("circle", { class: "undetected", cx: x, cy: y, r: 10 }),
    );
  }

  function signal({ name, at, rightwards, behind }) {
    const [x, y] = spot(at);
    const way = rightwards ? 1 : -1; // trains keep left, and so do their signals
    const [foot, level] = [x - way * (44 + 58 * behind), y - way * 22];
    const head = foot + way * 24;
    const shows = state.signals[name] ?? "unknown";
    const looks = ["signal", shows, pulled.has(name) && "pulled", name === chosen && "chosen"];
    const label = t("signal_named", { name, state: t(`signal_${shows}`) });
    const mark = { clear: `M${head - 4 * way} ${level - 5}l${9 * way} 5l${-9 * way} 5z`, stop: `M${head - 6} ${level - 2}h12v4h-12z` };
    return s(
      "g",
      { class: looks.filter(Boolean).join(" "), ...control(label, press.signal, name) },
      s("rect", { class: "reach", x: foot + way * 17 - 27, y: level - way * 10 - 26, width: 54, height: 52, rx: 8 }),
      s("path", { class: "post", d: `M${foot} ${level - 7}v14m0 -7H${head}` }),
      s("circle", { cx: head, cy: level, r: 10 }),
      s("path", { class: "mark", d: mark[shows] ?? "" }),
      s("text", { x: foot + way * 17, y: level - way * 22 + 5 }, name),
    );
  }

  function choice({ name, to }) {
    const { first, row } = tracks.find((each) => each.name === to);
    const [x, y] = spot([first + 0.5, row]);
    const half = 14 + 5 * name.length;
    return s(
      "g",
      { class: "choice", "data-key": name, ...control(t("set_route", { name }), press.route, name) },
      s("rect", { x: x - half, y: y - 16, width: 2 * half, height: 32, rx: 16 }),
      s("text", { x, y: y + 5 }, name),
    );
  }

  const picture = s("svg", { viewBox: `0 0 ${width} ${height}`, role: "group" }, tracks.map(track), signals.map(signal), choices.map(choice));
  return { picture, width };
}

function line([x1, y1], [x2, y2]) {
  const length = Math.hypot(x2 - x1, y2 - y1);
  const along = (far) => `${x1 + ((x2 - x1) * far) / length} ${y1 + ((y2 - y1) * far) / length}`;
  // It starts a little early, or a seam would show where a track's halves meet.
  return `M${along(-1)}L${along(length - JOINT)}`;
}

function control(label, action, name) {
  if (!action) return { role: "img", "aria-label": label };
  const onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    if (!event.repeat) action(name);
  };
  return { role: "button", tabindex: 0, "aria-label": label, onclick: () => action(name), onkeydown };
}
