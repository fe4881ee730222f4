// Where the focus is, and what is half typed there, in a form that outlasts the element.

const FOCUSABLE = "a[href], button, input, select, textarea, summary, [tabindex]";

const nameOf = (it) => it.dataset.focus ?? `${it.localName} ${it.getAttribute("aria-label") ?? it.textContent}`;
const allIn = (root) => [...root.querySelectorAll(FOCUSABLE)];

/** Null if the focus is not in `root`. */
export function focusIn(root) {
  const [element, all] = [document.activeElement, allIn(root)];
  if (!all.includes(element)) return null;
  const name = nameOf(element);
  const typed = element.isTyping ? [element.value, element.selectionStart, element.selectionEnd] : null;
  return { name, typed, nth: all.filter((it) => nameOf(it) === name).indexOf(element) };
}

/** If that element has gone or is disabled, `root` takes the focus, so that Tab goes on from there. */
export function refocus(root, place) {
  if (!place) return;
  const namesakes = allIn(root).filter((it) => nameOf(it) === place.name);
  const element = namesakes[place.nth] ?? namesakes.at(-1);
  element?.focus({ preventScroll: true });
  if (document.activeElement !== element) {
    if (!root.hasAttribute("tabindex")) root.tabIndex = -1;
    root.focus({ preventScroll: true });
  } else if (place.typed) {
    element.value = place.typed[0];
    element.setSelectionRange(place.typed[1], place.typed[2]);
    element.dispatchEvent(new Event("input"));
  }
}
