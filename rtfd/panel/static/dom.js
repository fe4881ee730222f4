// Making elements. Text only ever goes in as text, so nothing in a patch can become markup.

function filled(element, classes, attributes, children) {
  element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== null) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

/** As in html("button.large", {onclick}, "Text"). Children that are empty or false are left out. */
export function html(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return filled(document.createElement(tag), classes, attributes, children);
}

export function svg(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, attributes, children);
}

/** A screen reader would announce text that is set again, even unchanged. */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** A user's name for something. It wraps between words, and a word that is too long ends in an ellipsis. */
export function named(selector, name) {
  const words = name.split(/(?<=[ _-])/);
  const element = html(`${selector}.name`, {}, words.flatMap((word) => [word, html("wbr")]).slice(0, -1));
  element.style.setProperty("--letters", Math.max(1, ...words.map((it) => it.length)));
  return element;
}

export function card(title, ...children) {
  return html("section.card", { "aria-label": title }, html("h2", {}, title), ...children);
}

export const clamp = (number, low = 0, high = 1) => Math.min(Math.max(number, low), high);
