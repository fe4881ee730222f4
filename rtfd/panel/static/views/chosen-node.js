// The chosen node is the last one chosen that is still there. So an undo goes back to the one that it concerns.

import { keyOf } from "../graph.js";
import { latest, publish } from "../store.js";

const [STORED, MOST] = ["chosen nodes", 50];

let keys = [];
try {
  keys = JSON.parse(sessionStorage.getItem(STORED)) ?? [];
} catch {} // A browser may refuse storage.

export function showChosen() {
  const present = (latest("song")?.nodes ?? []).map(keyOf);
  const key = keys.findLast((it) => present.includes(it)) ?? null;
  if (key !== latest("chosenNode")) publish({ chosenNode: key });
}

/** The node need not have come from the host yet. */
export function choose(key) {
  keys = [...keys.filter((it) => it !== key), key].slice(-MOST);
  try {
    sessionStorage.setItem(STORED, JSON.stringify(keys));
  } catch {}
  showChosen();
}

/** Does an edit, and chooses the node that it makes. */
export async function editAndChoose(graph, order) {
  const reply = await graph.edit(order);
  if (reply.made) choose(`${graph.part} ${reply.made}`);
  return reply;
}
