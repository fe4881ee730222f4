// The last few seconds of some numbers, scrolling past, with a caption.
// Many of these move at once, so each is a canvas, and is drawn only while it moves and can be seen.

import { html, write } from "../dom.js";

const SECONDS = 4;
const CAPTION_SECONDS = 0.2; // Digits that change faster cannot be read.

/** `look` has span(least, most), the height in the numbers' unit, and opacity(line). A missing number is a gap. */
export function history(kind, label, look) {
  const [canvas, caption] = [html("canvas"), html("span.caption")];
  const picture = html("div.plot", { role: "img", "aria-label": label }, canvas);
  let [past, isVisible, isDrawnAtRest, captioned] = [[], false, false, -Infinity];

  const sight = new IntersectionObserver((changes) => (isVisible = changes.at(-1).isIntersecting));
  const size = new ResizeObserver(([{ contentRect }]) => {
    [canvas.width, canvas.height] = [contentRect.width, contentRect.height].map((it) => it * devicePixelRatio);
    isDrawnAtRest = false;
  });
  for (const observer of [sight, size]) observer.observe(picture);

  function draw(now, least, most) {
    const { width, height } = canvas;
    const span = look.span(least, most);
    const pen = canvas.getContext("2d");
    pen.clearRect(0, 0, width, height);
    pen.lineWidth = 2 * devicePixelRatio;
    pen.strokeStyle = getComputedStyle(canvas).color;
    for (let line = 0; past.some(([, it]) => line < it.length); line++) {
      let before = least === most ? past[0][1][line] : undefined;
      pen.globalAlpha = look.opacity(line);
      pen.beginPath();
      pen.moveTo(0, height / 2);
      for (const [then, { [line]: number }] of past) {
        const point = [width * (1 - (now - then) / SECONDS), height * (0.5 - (number - (least + most) / 2) / span)];
        if (number !== undefined) pen[before === undefined ? "moveTo" : "lineTo"](...point);
        before = number;
      }
      pen.stroke();
    }
  }

  function update(now, numbers, text) {
    past = [...past.filter(([then]) => then > now - SECONDS && then < now), [now, numbers]];
    if (!isVisible) return;
    if (Math.abs(now - captioned) > CAPTION_SECONDS) {
      write(caption, text);
      captioned = now;
    }
    const all = past.flatMap(([, it]) => it);
    const [least, most] = [Math.min(...all), Math.max(...all)];
    const isAtRest = least >= most && past.every(([, it]) => it.length === numbers.length);
    if (!isAtRest || !isDrawnAtRest) draw(now, least, most);
    isDrawnAtRest = isAtRest;
  }

  return { element: html(`div.history.${kind}`, {}, picture, caption), update };
}
