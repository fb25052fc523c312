// Builds elements. A string is always text, never markup.

export const $ = (selector, within = document) => within.querySelector(selector);

/** h("p", { class: "muted" }, "text", child). Attributes and children that are null or false are left out. */
export const h = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

/** The same, for SVG. */
export const s = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const given = (value) => value != null && value !== false;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element[name] = value;
    else if (given(value)) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter(given));
  return element;
}

/**
 * Makes `parent` hold these children, changing only what differs. So focus, a half-made click and
 * a half-typed field outlive an update. Elements are matched by their place, tag and `data-key`.
 */
export function patch(parent, ...children) {
  const wanted = children.flat(Infinity).filter(given);
  wanted.forEach((child, index) => {
    const next = child instanceof Node ? child : new Text(child);
    const old = parent.childNodes[index];
    if (!old) parent.append(next);
    else if (old.nodeName !== next.nodeName || old.dataset?.key !== next.dataset?.key) {
      old.replaceWith(next);
    } else if (old instanceof Element) update(old, next);
    else if (old.data !== next.data) old.data = next.data;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const HANDLERS = ["onclick", "onchange", "oninput", "onkeydown", "onsubmit"];

function update(old, next) {
  for (const name of old.getAttributeNames()) {
    if (!next.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of next.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = next[name];
  patch(old, [...next.childNodes]);
}

const TOAST_MS = 8000;

export function toast(text) {
  const note = h("p", { class: "toast" }, text);
  $("#toasts").replaceChildren(note);
  setTimeout(() => note.remove(), TOAST_MS);
}
