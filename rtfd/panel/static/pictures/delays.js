// The last few seconds of a node's delays, a line for each read head.

import { html, svg, write } from "../dom.js";
import { line, plot } from "./plot.js";

const SECONDS = 4;

const time = (ms) => (ms < 1000 ? `${ms.toFixed(ms < 10 ? 2 : ms < 100 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`);

export function delays(name) {
  const [lines, caption] = [svg("g"), html("span.caption")];
  let history = [];

  function update(now, heads) {
    history = [...history.filter(([then]) => then > now - SECONDS && then < now), [now, heads]];
    const all = history.flatMap(([, it]) => it);
    const [least, most] = [Math.min(...all), Math.max(...all)];
    const span = Math.max(1.3 * (most - least), 0.02 * most, 0.01);
    const height = (ms) => 0.5 + (ms - (least + most) / 2) / span;
    while (lines.children.length < heads.length) lines.append(svg("path.trace"));
    [...lines.children].forEach((path, head) => {
      const present = history.filter(([, it]) => head < it.length);
      path.setAttribute("d", line(present.map(([then, it]) => [1 - (now - then) / SECONDS, height(it[head])])));
    });
    write(caption, heads.length ? time(heads[0]) : "");
  }

  return { element: html("div.delays", {}, plot(`The delay of ${name}`, [lines]), caption), update };
}
