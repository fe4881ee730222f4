// The chosen reader's error, beside that of the one before it, and buttons to switch between readers by ear.

import { choiceButtons } from "../controls/buttons.js";
import { entry } from "../controls/entry.js";
import { card, html, svg, write } from "../dom.js";
import { send } from "../link.js";
import { latest, refillable, watch, watchValue } from "../store.js";
import { hertz, line, plot, spread } from "./plot.js";

const RANGE_DB = 140;
const height = (error) => 0.95 + error / RANGE_DB;

function errorPlot(curve, before) {
  const trace = (kind, it) => it && svg(`path.${kind}`, { d: line(spread(it.errors.map(height))) });
  const step = curve.high > 30000 ? 20000 : 5000;
  const columns = [1, 2, 3, 4].map((it) => [(it * step) / curve.high, hertz(it * step)]).filter(([x]) => x < 0.9);
  const rows = [-20, -60, -100].map((it) => [height(it), `${it} dB`]);
  return plot(`The error of ${curve.reader}`, [trace("before", before), trace("trace", curve)], columns, rows);
}

function comparison(declared) {
  const [picture, caption] = [html("div.error-curve"), html("p.hint")];
  const reader = () => latest(`=${declared.address}`).text;
  let [shown, before] = [null, null];
  const ask = () => reader() !== shown?.reader && send({ do: "curve", reader: reader() });
  watchValue(declared.address, ask);
  watch("link", ask);
  watch("curve", (curve) => {
    if (curve.reader !== reader() || curve.reader === shown?.reader) return;
    [shown, before] = [curve, shown];
    picture.replaceChildren(errorPlot(curve, before));
    const other = before ? ` Dashed: ${before.reader}.` : "";
    write(caption, `${curve.reader} errs by under ${curve.limit} dB up to ${hertz(curve.bandwidth)}.${other}`);
  });
  return [picture, caption, html("div.reader-choices", {}, choiceButtons(declared), entry(declared))];
}

export function readers(song) {
  const found = song.nodes.flatMap((node) => node.controls.filter((it) => it.widget === "reader"));
  if (!found.length) return null;
  const body = html("div");
  const fill = refillable(body);
  const show = () => fill(() => comparison(found[select.selectedIndex]));
  const names = found.map((it) => html("option", {}, it.address.replace(/\.reader$/, "")));
  const select = html("select", { "aria-label": "Whose reader to show", onchange: show }, names);
  show();
  const element = card("Reader error", select, body);
  element.classList.add("readers");
  return element;
}
