// A horn and a drum, from above. They are turned on between readings, at the speed that the readings show.

import { html, svg, write } from "../dom.js";

const SHAPES = [
  ["horn", "M-2 0L-9-19H9L2 0L5 14H-5Z"],
  ["drum", "M0 4L-13-15A20 20 0 0 1 13-15Z"],
];
const SURE_SECONDS = 0.065; // In a longer gap, a fast horn may have made more than half a turn.
const COAST_SECONDS = 0.2;
const UPDATES_PER_CAPTION = 8;

function rotor([name, outline]) {
  const [blade, caption] = [svg("path.blade", { d: outline }), html("span.caption")];
  const drawing = svg("svg", { viewBox: "-24 -24 48 48" }, svg("circle", { r: 22 }), blade);
  let [turns, seconds, arrival, speed, updates] = [0, -Infinity, 0, 0, 0];
  return {
    element: html("div.rotor", { role: "img", "aria-label": `The ${name}` }, drawing, caption),
    update(now, reading) {
      const [gap, moved] = [now - seconds, reading - turns];
      if (gap > 0 && gap < SURE_SECONDS) speed += 0.3 * ((moved - Math.round(moved)) / gap - speed);
      [turns, seconds, arrival] = [reading, now, performance.now()];
      if (updates++ % UPDATES_PER_CAPTION === 0) write(caption, `${name}\n${Math.round(60 * Math.abs(speed))} rpm`);
    },
    draw() {
      const since = Math.min((performance.now() - arrival) / 1000, COAST_SECONDS);
      drawing.style.rotate = `${((turns + speed * since) % 1).toFixed(3)}turn`;
    },
  };
}

export function rotors() {
  const parts = SHAPES.map(rotor);
  const element = html(
    "div.rotors",
    {},
    parts.map((it) => it.element),
  );
  function animate() {
    parts.forEach((it) => it.draw());
    if (element.isConnected) requestAnimationFrame(animate);
  }
  requestAnimationFrame(animate);
  return { element, update: (now, turns) => parts.forEach((it, index) => it.update(now, turns[index] ?? 0)) };
}
