import { clamp, html, write } from "../dom.js";
import { watch } from "../store.js";

const RANGE_DB = 60;
const CLIP_HOLD_MS = 2000;

function meter(label, side, master) {
  const [cover, figure] = [html("div.cover"), html("span.figure")];
  const range = { "aria-valuemin": -RANGE_DB, "aria-valuemax": 0 };
  const bar = html("div.bar", { role: "meter", "aria-label": `${label} level in dB`, ...range }, cover);
  const tag = html("b.turned-down", { title: `The master ${master} is turned down` });
  const element = html("div.meter", {}, html("span", {}, label), bar, figure, tag);
  watch("down", (levels) => write(tag, levels[master] ? `▼ ${levels[master]}` : ""));
  let clearing = null;
  watch("meters", (levels) => {
    const level = levels[side];
    cover.style.transform = `scaleX(${clamp(-level / RANGE_DB)})`;
    bar.setAttribute("aria-valuenow", clamp(level, -RANGE_DB, 0));
    write(figure, level > -RANGE_DB ? String(level) : "–");
    if (level >= 0) {
      clearTimeout(clearing);
      clearing = null;
      element.classList.add("clipped");
    } else {
      clearing ??= setTimeout(() => element.classList.remove("clipped"), CLIP_HOLD_MS);
    }
  });
  return element;
}

export const meters = () => html("div.meters", {}, meter("In", 0, "input"), meter("Out", 1, "level"));
