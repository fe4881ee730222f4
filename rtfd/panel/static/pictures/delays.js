// The last few seconds of a node's delays, a line for each read head.
// Many of these move at once, so each is a canvas, and is drawn only while it moves and can be seen.

import { html, write } from "../dom.js";

const SECONDS = 4;
const CAPTION_SECONDS = 0.2; // Digits that change faster cannot be read.

const time = (ms) => (ms < 1000 ? `${ms.toFixed(ms < 10 ? 2 : ms < 100 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`);

function draw(canvas, history, least, most) {
  const { width, height } = canvas;
  const [now] = history.at(-1);
  const span = Math.max(1.3 * (most - least), 0.02 * most, 0.01);
  const pen = canvas.getContext("2d");
  pen.clearRect(0, 0, width, height);
  pen.lineWidth = 2 * devicePixelRatio;
  pen.strokeStyle = getComputedStyle(canvas).color;
  history.at(-1)[1].forEach((_, head) => {
    pen.globalAlpha = head ? 0.5 : 1;
    pen.beginPath();
    if (least === most) pen.moveTo(0, height / 2);
    for (const [then, heads] of history.filter(([, it]) => head < it.length)) {
      pen.lineTo(width * (1 - (now - then) / SECONDS), height * (0.5 - (heads[head] - (least + most) / 2) / span));
    }
    pen.stroke();
  });
}

export function delays(name) {
  const [canvas, caption] = [html("canvas"), html("span.caption")];
  const picture = html("div.plot", { role: "img", "aria-label": `The delay of ${name}` }, canvas);
  let [history, isVisible, isDrawnAtRest, captioned] = [[], false, false, -Infinity];

  const sight = new IntersectionObserver((changes) => (isVisible = changes.at(-1).isIntersecting));
  const size = new ResizeObserver(([{ contentRect }]) => {
    [canvas.width, canvas.height] = [contentRect.width, contentRect.height].map((it) => it * devicePixelRatio);
    isDrawnAtRest = false;
  });
  for (const observer of [sight, size]) observer.observe(picture);

  function update(now, heads) {
    history = [...history.filter(([then]) => then > now - SECONDS && then < now), [now, heads]];
    if (!isVisible) return;
    if (Math.abs(now - captioned) > CAPTION_SECONDS) {
      write(caption, heads.length ? time(heads[0]) : "");
      captioned = now;
    }
    const all = history.flatMap(([, it]) => it);
    const [least, most] = [Math.min(...all), Math.max(...all)];
    if (least !== most || !isDrawnAtRest) draw(canvas, history, least, most);
    isDrawnAtRest = least === most;
  }

  return { element: html("div.delays", {}, picture, caption), update };
}
