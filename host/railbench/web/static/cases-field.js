// An entry field. It follows the case until someone types in it, and then it is theirs: what they
// send replaces only the values that it showed when they began.

import { enterValue, entriesIn, held, newKey } from "./cases-store.js";
import { h, patch } from "./dom.js";
import { t } from "./words.js";

const QUESTIONED = 428;
const SIGNS = { high: "▲", normal: "●", low: "▼", unclear: "?" };

export const UNITS = { voltage: "V", current: "A" };

const editing = new Set();
addEventListener("beforeunload", (event) => editing.size && event.preventDefault());

export class Field {
  #draft; // from the first keystroke until the server has it: { replaces, key }
  #message; // { text, question }
  #sending = Promise.resolve();

  /** A `prompt` is always empty, may be aimed elsewhere, and sends only when it is told to. */
  constructor(place, label, { prompt = false, settled = () => {} } = {}) {
    Object.assign(this, { place, prompt, settled });
    this.input = h("input", {
      "aria-label": label,
      inputmode: "decimal",
      enterkeyhint: "done",
      autocomplete: "off",
      maxlength: 80,
      oninput: () => this.#typed(),
      onkeydown: (event) => this.#pressed(event),
      onblur: () => !prompt && document.hasFocus() && !this.#message && this.send(),
      onfocus: () => this.input.select(),
    });
    this.status = h("span", { class: "status" });
    this.popup = h("div", { class: "popup", role: "alert", hidden: true });
  }

  get editing() {
    return this.#draft !== undefined;
  }

  aim(place, label) {
    this.place = place;
    this.input.setAttribute("aria-label", label);
    if (this.editing) this.#draft = { replaces: entriesIn(place), key: newKey() };
  }

  show() {
    const field = this.prompt ? undefined : held(this.place);
    const texts = [...new Set(field?.values.map((value) => value.text))];
    const text = field?.disputed ? texts.join(" / ") : (texts.at(-1) ?? "");
    if (!this.editing && this.input.value !== text) {
      this.input.value = text;
      if (document.activeElement === this.input) this.input.select(); // typing still replaces it
    }
    this.input.classList.toggle("editing", this.editing);
    this.input.classList.toggle("troubled", Boolean(field?.disputed || field?.doubted));
    this.input.classList.toggle("live", Boolean(field?.values.some((value) => value.live)));
    this.input.setAttribute("aria-invalid", Boolean(this.#message));
    this.#showStatus(field);
    this.#showMessage();
  }

  /** One at a time, so that a quick correction replaces the entry before it. */
  send(confirmed = false) {
    this.#sending = this.#sending.then(() => this.editing && this.#send(confirmed));
  }

  async #send(confirmed) {
    const { replaces, key } = this.#draft;
    const typed = this.input.value;
    if (!typed.trim() && (this.prompt || !replaces.length)) return this.#finish();
    try {
      const entry = await enterValue(this.place, { text: typed, replaces, confirmed }, key);
      if (this.input.value === typed || !this.editing) return this.#finish();
      this.#draft = { replaces: [entry], key: newKey() };
    } catch ({ status, message }) {
      if (!this.editing) return;
      this.#message = { text: status ? message : t("not_saved"), question: status === QUESTIONED };
      this.show();
      this.popup.scrollIntoView({ block: "nearest" });
    }
  }

  #typed() {
    this.#draft = { replaces: this.#draft?.replaces ?? entriesIn(this.place), key: newKey() };
    this.#message = undefined;
    editing.add(this);
    this.show();
  }

  #pressed(event) {
    if (event.isComposing) return; // the key belongs to the Japanese input method
    if (event.key === "Enter") this.send();
    if (event.key === "Escape") this.#finish();
  }

  #finish() {
    if (this.popup.contains(document.activeElement)) this.input.focus();
    this.#draft = this.#message = undefined;
    editing.delete(this);
    this.show();
    this.settled();
  }

  #showStatus(field) {
    const { status, ratio, disputed } = field ?? {};
    this.status.className = `status ${disputed ? "unclear" : (status ?? "")}`;
    const judged = status && `${SIGNS[status]} ${t(`status_${status}`)}`;
    this.status.textContent = disputed ? t("disputed") : (judged ?? (field ? t("unjudged") : ""));
    this.status.title = status ? t("of_healthy", { percent: Math.round(100 * ratio) }) : "";
  }

  #showMessage() {
    const message = this.#message;
    const button = (word, onclick) => h("button", { type: "button", onclick }, t(word));
    this.popup.hidden = !message;
    patch(
      this.popup,
      message && [
        h("p", {}, message.text),
        h(
          "div",
          { class: "row" },
          message.question && button("confirm", () => this.send(true)),
          button("discard", () => this.#finish()),
        ),
      ],
    );
  }
}

/** A field with its unit and a button, as one element. */
export function withButton(field) {
  const unit = h("span", { class: "unit" });
  const button = h("button", { type: "button", class: "primary", onclick: () => field.send() }, t("enter"));
  return { unit, element: h("div", { class: "prompt" }, field.input, unit, button, field.popup) };
}
