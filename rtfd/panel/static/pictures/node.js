// The picture that goes above a node's controls, if it has one.

import { eq } from "./eq.js";
import { looper } from "./looper.js";

export function picture(node) {
  return node.type === "looper" ? looper(node) : node.type === "eq" ? eq(node) : null;
}
