// Calls the server, with the token that the printed link or the user gave.

import { $, toast } from "./dom.js";
import { language, t } from "./words.js";

const KEY = "railbench-token";
const TIMEOUT_MS = 20_000;

export class Refusal extends Error {
  /** `status` is 0 where no answer came. `answer` is its whole JSON. */
  constructor(status, detail, answer) {
    super(detail);
    this.status = status;
    this.answer = answer;
  }
}

/** The answer's JSON, or a Refusal. `body` is a JSON value or a File. Asks for the token if need be. */
export async function api(method, path, body) {
  let response = await send(method, path, body, localStorage.getItem(KEY));
  if (response.status === 401) {
    keep(null);
    if (!(await askForToken())) throw new Refusal(401, t("token_needed"));
    response = await send(method, path, body, localStorage.getItem(KEY));
  }
  const answer = await response.json().catch(() => null);
  const { ok, status } = response;
  if (!ok) throw new Refusal(status, answer?.detail ?? t("server_failed", { status }), answer);
  return answer;
}

/** As `api`, but it shows a refusal to the user, and then gives undefined. */
export const attempt = (...request) => api(...request).catch((error) => toast(error.message));

async function send(method, path, body, token) {
  const headers = { "Accept-Language": language };
  if (token) headers.Authorization = `Bearer ${encodeURIComponent(token)}`;
  if (document.body.dataset.beat) headers["Order-Time"] = document.body.dataset.beat;
  if (body instanceof Blob) headers["Content-Type"] = "application/octet-stream";
  else if (body !== undefined) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  // Without the cookie, the answer is in this page's language whatever another tab has chosen.
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  return fetch(path, { method, headers, body, signal, credentials: "omit" }).catch(() => {
    throw new Refusal(0, t("unreachable"));
  });
}

function keep(token) {
  if (token) localStorage.setItem(KEY, token);
  else localStorage.removeItem(KEY);
  $("#unlock").hidden = Boolean(token);
}

function askForToken() {
  const dialog = $("#token-dialog");
  const form = $("form", dialog);
  const wrong = $("[role=alert]", dialog);
  form.onreset = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    const token = form.token.value.trim();
    const response = await send("POST", "/api/token", undefined, token).catch(() => null);
    wrong.textContent = response ? t("token_wrong") : t("unreachable");
    wrong.hidden = Boolean(response?.ok);
    if (response?.ok) {
      keep(token);
      form.reset();
    }
  };
  wrong.hidden = true;
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => resolve(localStorage.getItem(KEY)), { once: true });
  });
}

// The link has the token after its #, which a browser never sends or logs.
function takeTokenFromLink() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) history.replaceState(null, "", location.pathname + location.search);
  keep(token ?? localStorage.getItem(KEY));
}

takeTokenFromLink();
addEventListener("hashchange", takeTokenFromLink);
$("#unlock").onclick = askForToken;
