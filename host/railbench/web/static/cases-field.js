// An entry field. It follows the case until someone enters it, and then it is theirs: what they
// send goes to the spot, and replaces only the values, that it showed at that moment.

import { newKey } from "./cases-shared.js";
import { enterValue, held } from "./cases-store.js";
import { h, patch } from "./dom.js";
import { t } from "./words.js";

const QUESTIONED = 428;
const SIGNS = { high: "▲", normal: "●", low: "▼", unclear: "?" };

export const UNITS = { voltage: "V", current: "A" };

const counted = (field) => field?.values.filter((value) => !value.outvoted) ?? [];

const editing = new Set();
addEventListener("beforeunload", (event) => editing.size && event.preventDefault());

export class Field {
  #seen; // while the cursor is here: the entries that it showed when the cursor came
  #draft; // from the first keystroke until the server has it: { replaces, key }
  #message; // { text, question, meanings }
  #sending = Promise.resolve();

  /** A `prompt` is always empty, may be aimed elsewhere, replaces nothing, and sends only when told to. */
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
      onblur: () => this.#left(),
      onfocus: () => this.#entered(),
    });
    this.status = h("span", { class: "status" });
    this.popup = h("div", { class: "popup", role: "alert", hidden: true });
  }

  get editing() {
    return this.#draft !== undefined;
  }

  /** Whether someone is in it, or has left something unsent. */
  get claimed() {
    return this.editing || document.activeElement === this.input;
  }

  aim(place, label) {
    this.place = place;
    this.input.setAttribute("aria-label", label);
    if (this.editing) this.#draft = { replaces: [], key: newKey() };
  }

  show() {
    const field = this.prompt ? undefined : held(this.place);
    const texts = [...new Set(counted(field).map((value) => value.text))];
    const text = field?.disputed ? texts.join(" / ") : (texts.at(-1) ?? "");
    if (!this.editing && this.input.value !== text) {
      this.input.value = text;
      if (document.activeElement === this.input) this.input.select(); // typing still replaces it
    }
    this.input.classList.toggle("editing", this.editing);
    this.input.classList.toggle("troubled", Boolean(field?.disputed || field?.doubted || field?.values.some((value) => value.outvoted)));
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
    } catch ({ status, message, answer }) {
      if (!this.editing) return;
      this.#message = { text: status ? message : t("not_saved"), question: status === QUESTIONED, meanings: answer?.meanings };
      this.show();
      this.popup.scrollIntoView({ block: "nearest" });
    }
  }

  /** The entries behind the value that is shown. Of readings that confirm each other, that is the last. */
  #shown() {
    if (this.prompt) return [];
    const field = held(this.place);
    return (field?.confirmed ? counted(field).slice(-1) : counted(field)).map((value) => value.entry);
  }

  #entered() {
    this.#seen ??= this.#shown();
    this.input.select();
  }

  #left() {
    if (document.activeElement === this.input) return; // only the window lost the focus
    this.#seen = undefined;
    if (this.prompt && !this.input.value.trim()) this.#finish();
    else if (!this.prompt && !this.#message) this.send();
  }

  #typed() {
    // A measurer renews its entry all the time, and a person's reading takes the place of any.
    const live = this.prompt ? [] : (held(this.place)?.values.filter((value) => value.live) ?? []);
    const replaces = this.#draft?.replaces ?? [...(this.#seen ?? this.#shown()), ...live.map((value) => value.entry)];
    this.#draft = { replaces, key: newKey() };
    this.#message = undefined;
    editing.add(this);
    this.show();
  }

  #mean(text) {
    this.input.value = text;
    this.input.focus();
    this.#typed();
    this.send();
  }

  #pressed(event) {
    if (event.isComposing) return; // the key belongs to the Japanese input method
    if (event.key === "Enter" && event.shiftKey && this.editing && this.place.subject === "reading") this.#draft.replaces = [];
    if (event.key === "Enter") this.send();
    if (event.key === "Escape") this.#finish();
  }

  #finish() {
    if (this.popup.contains(document.activeElement)) this.input.focus();
    this.#draft = this.#message = undefined;
    this.#seen &&= this.#shown();
    editing.delete(this);
    this.show();
    this.settled();
  }

  #showStatus(field) {
    const { status, ratio, disputed, confirmed } = field ?? {};
    this.status.className = `status ${disputed ? "unclear" : (status ?? "")}`;
    const judged = status && `${SIGNS[status]} ${t(`status_${status}`)}${confirmed ? ` ×${counted(field).length}` : ""}`;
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
          message.meanings?.map((text) => h("button", { type: "button", onclick: () => this.#mean(text) }, text)),
          message.question && !message.meanings?.length && button("confirm", () => this.send(true)),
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
