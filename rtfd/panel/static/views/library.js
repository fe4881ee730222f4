// The patches that the host has, by family, with a search.

import { options } from "../controls/buttons.js";
import { textField } from "../controls/fields.js";
import { html } from "../dom.js";
import { ask } from "../link.js";
import { latest, publish, refillable, watch } from "../store.js";
import { face, matches } from "./rows.js";

const [ALL, OWN] = ["All", "Yours"];
const LAST = ["Routing", "Other", "Sets"];

const familyOf = ({ family }) => family[0].toUpperCase() + family.slice(1);
const shelfOf = (patch) => (patch.origin === "shipped" ? familyOf(patch) : OWN);
const rank = (name) => (name === OWN ? -2 : LAST.indexOf(name));
const inOrder = (names) =>
  [...new Set(names)].sort((one, other) => rank(one) - rank(other) || one.localeCompare(other));

async function refresh() {
  const reply = await ask({ do: "patches" }, { isQuiet: true });
  if (reply.ok && JSON.stringify(reply.patches) !== JSON.stringify(latest("patches")))
    publish({ patches: reply.patches });
}

/** The file's name tells two patches of one name apart. */
function entry(patch, all, attributes) {
  const hasNamesake = all.some((it) => it !== patch && it.name === patch.name);
  const file = hasNamesake && patch.patch.split(/[/\\]/).at(-1);
  const detail = [file, patch.family === "sets" && "Set list", patch.summary || patch.types.join(", ")]
    .filter(Boolean)
    .join(" · ");
  return face(
    { "aria-label": file ? `${patch.name} (${file})` : patch.name, "aria-description": detail, ...attributes },
    patch.name,
    detail,
  );
}

/** `search` is {typed, family}, and is kept up to date, so that a caller can make it outlast the element. */
export function library({ choose, search = {}, isOffered = () => true, isCurrent = () => false, extra }) {
  const [families, found] = [html("div.library-families"), html("div.library-found")];
  const [fillFamilies, fillFound] = [refillable(families), refillable(found)];

  function shelf(name, patches, all) {
    const attributes = (it) => ({ "aria-current": isCurrent(it), "data-focus": it.patch, onclick: () => choose(it) });
    const sorted = patches.toSorted((one, other) => one.name.localeCompare(other.name));
    return [
      html("h2", {}, name),
      html(
        "div.library-shelf",
        {},
        sorted.map((it) => entry(it, all, attributes(it))),
      ),
    ];
  }

  function draw(changes) {
    const { typed = "", family = ALL } = Object.assign(search, changes);
    const all = latest("patches")?.filter(isOffered);
    if (!all) return;
    const names = [ALL, ...inOrder(all.flatMap((it) => [shelfOf(it), familyOf(it)]))];
    fillFamilies(() =>
      options(
        "Families",
        names,
        (it) => draw({ family: it }),
        (mark) => mark(family),
      ),
    );
    const shown = all
      .filter((it) => [ALL, shelfOf(it), familyOf(it)].includes(family))
      .filter((it) => matches(typed, it.name, it.summary, it.family, it.types, it.patch.split(/[/\\]/).at(-1)));
    const shelves = inOrder(shown.map(shelfOf)).flatMap((name) =>
      shelf(
        name,
        shown.filter((it) => shelfOf(it) === name),
        all,
      ),
    );
    fillFound(() =>
      shown.length ? shelves : html("p.hint", { role: "status" }, "No patch matches. Try fewer words."),
    );
  }

  // A search is of every family.
  const oninput = (typed) => typed !== search.typed && draw({ typed, family: ALL });
  const field = textField("Search the patches", {
    type: "search",
    placeholder: "Search",
    value: search.typed,
    oninput,
  });
  watch("patches", () => draw());
  watch("files", () => draw());
  watch("edited", refresh);
  return html("div.library", {}, html("div.list-top", {}, field, extra), families, found);
}
