// Text reaches the page only through these, as text nodes and never as markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function write(element, text, className) {
  if (element.textContent !== text) element.textContent = text;
  if (className !== undefined) element.className = className;
}

// Hidden when there is nothing to say.
export function announce(element, text, className) {
  write(element, text, className);
  element.hidden = !text;
}

const drawnFrom = new WeakMap();

// Rebuilds the children only when `source` is another, so that a selection or a click survives.
export function fill(element, source, build) {
  if (drawnFrom.has(element) && drawnFrom.get(element) === source) return;
  drawnFrom.set(element, source);
  element.replaceChildren(...build());
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function figure(value, digits, unit = "") {
  if (!Number.isFinite(value)) return "–";
  return value.toFixed(digits).replace(/^-(?=[0.]+$)/, "") + unit;
}

export function minutes(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}
