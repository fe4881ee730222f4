// The socket to the host. It is opened again for as long as it takes, and nothing is queued meanwhile.

import { latest, publish } from "./store.js";

const RETRY_MS = 500;
const PATIENCE_SECONDS = 4;
const FRAMES_PER_ANSWER = 5;

let socket = null;
let silentSeconds = 0;

export function send(order) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(order));
}

/** The host ignores it if the song has changed on its way there. */
export function sendToSong(order) {
  const outlastsSongs = order.address?.startsWith("host.");
  send(outlastsSongs ? order : { ...order, song: latest("song").index });
}

export const set = (address, value = true) => sendToSong({ do: "set", address, value: String(value) });

export function connect() {
  open();
  // Wi-Fi that goes away closes nothing: the frames only stop.
  setInterval(() => socket && ++silentSeconds > PATIENCE_SECONDS && lose(), 1000);
}

function open() {
  let frames = 0;
  silentSeconds = 0;
  socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
  socket.onclose = lose;
  socket.onmessage = ({ data }) => {
    const { topics, letters } = JSON.parse(data);
    silentSeconds = 0;
    if (++frames % FRAMES_PER_ANSWER === 0) send({ do: "seen", frames });
    publish(frames === 1 ? { ...topics, link: "open" } : topics);
    letters.forEach((letter) => publish("curve" in letter ? letter : { notice: letter }));
  };
}

async function lose() {
  socket.onclose = socket.onmessage = null;
  socket.close();
  socket = null;
  if (latest("link") !== "refused") publish({ link: "lost" });
  // A socket never tells why it failed.
  const answer = await fetch(location.href, { method: "HEAD", signal: AbortSignal.timeout(1000) }).catch(() => null);
  publish({ link: answer?.status === 403 ? "refused" : "lost" });
  setTimeout(open, RETRY_MS);
}
