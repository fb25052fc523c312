// The page's one stream. <body data-link> is "live" only while the server's beats keep coming and
// its sources are fresh. At any other time console.css drains the page of its colours, and whatever
// is marked data-orders is off.

import { $ } from "./dom.js";
import { clock, t } from "./words.js";

const SILENT_MS = 1500; // three beats
const RECONNECT_MS = 4000;
const RETRY_MS = 1000;

/**
 * Call this once. `topics` maps each topic's name to a function that shows its state.
 * `connected` runs at each connection, to fetch what was missed; the page is stale until it ends.
 * With `whole`, it is also stale until every topic has come, as one that shows only them must be.
 */
export function live(topics, { connected, whole } = {}) {
  let source, silence, retry;
  let liveAtMs = Date.now();

  function show(link, why) {
    if (link === "live") liveAtMs = Date.now();
    if (document.body.dataset.link === link && !why) return;
    document.body.dataset.link = link;
    for (const controls of document.querySelectorAll("[data-orders]")) controls.ariaDisabled = String(link !== "live");
    Object.assign($("#link"), { hidden: false, textContent: t(`link_${link}`) });
    const text = why ? t(why, { time: clock(liveAtMs) }) : "";
    if ($("#stale").textContent !== text) {
      Object.assign($("#stale"), { hidden: !why, textContent: text });
    }
  }

  function drop() {
    source?.close();
    clearTimeout(silence);
    clearTimeout(retry);
  }

  function lose() {
    drop();
    show("stale", "stale_server");
    retry = setTimeout(connect, RETRY_MS);
  }

  function expectBeat() {
    clearTimeout(silence);
    clearTimeout(retry);
    silence = setTimeout(() => show("stale", "stale_server"), SILENT_MS);
    retry = setTimeout(connect, RECONNECT_MS);
  }

  function connect() {
    drop();
    let caughtUp = false;
    const awaited = new Set(whole ? Object.keys(topics) : []);
    const mine = new EventSource(`/api/stream?topics=${encodeURIComponent(Object.keys(topics))}`);
    source = mine;
    mine.onerror = lose;
    mine.onopen = async () => {
      try {
        await connected?.();
        caughtUp = true;
      } catch {
        if (source === mine) lose();
      }
    };
    mine.addEventListener("state", async ({ data }) => {
      const { topic, state } = JSON.parse(data);
      awaited.delete(topic);
      try {
        await topics[topic](state);
      } catch (error) {
        // What could not be shown must not pass for live.
        if (source === mine) lose();
        throw error;
      }
    });
    mine.addEventListener("beat", ({ data }) => {
      expectBeat();
      const { stale, at_ms: atMs } = JSON.parse(data);
      document.body.dataset.beat = atMs;
      if (stale.length || awaited.size) show("stale", "stale_source");
      else if (caughtUp) show("live");
    });
    expectBeat();
  }

  // A browser allows six connections to a server, so a tab that is out of sight gives its own up.
  function follow() {
    drop();
    show("connecting");
    if (!document.hidden) connect();
  }

  document.addEventListener("visibilitychange", follow);
  addEventListener("offline", lose);
  follow();
}
