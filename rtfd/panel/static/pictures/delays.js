// A node's delays, a line for each read head.

import { history } from "./history.js";

const time = (ms) => (ms < 1000 ? `${ms.toFixed(ms < 10 ? 2 : ms < 100 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`);

export function delays(name) {
  const { element, update } = history("delays", `The delay of ${name}`, {
    span: (least, most) => Math.max(1.3 * (most - least), 0.02 * most, 0.01),
    opacity: (head) => (head ? 0.5 : 1),
  });
  return { element, update: (now, heads) => update(now, heads, heads.length ? time(heads[0]) : "") };
}
