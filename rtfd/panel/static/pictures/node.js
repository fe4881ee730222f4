// The picture that goes above a node's controls, if it has one.

import { eq } from "./eq.js";
import { looper } from "./looper.js";

const PICTURES = new Map(Object.entries({ eq, looper }));

/** A user's effect may have the name of a built-in one. */
export function picture(node) {
  return (node.family !== "user" && PICTURES.get(node.type)?.(node)) || null;
}
