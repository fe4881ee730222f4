// The socket to the host. It is opened again for as long as it takes, and nothing is queued meanwhile.

import { latest, publish } from "./store.js";

const RETRY_MS = 500;
const PATIENCE_SECONDS = 4;
const FRAMES_PER_ANSWER = 5;
const LARGEST_MESSAGE = 4096; // bytes
const KNOB_COMMANDS = ["set", "turn", "reset", "learn"];

const waiting = new Map(); // for each question's id, what takes its reply
let lastId = 0;
let socket = null;
let silentSeconds = 0;

export function send(order) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(order));
}

/** The host ignores it if the song has changed on its way there. What is turned in the Play view is no edit. */
function forSong(order) {
  const song = order.address?.startsWith("host.") ? undefined : latest("song")?.index;
  const edit = KNOB_COMMANDS.includes(order.do) && latest("view") !== "play";
  return { song, ...(edit && { edit }), ...order };
}

export const sendToSong = (order) => send(forSong(order));

export const tell = (notice, isWarning = false) => publish({ notice: { notice, isWarning } });

/** Resolves to the host's reply, which has `ok`. A refusal's `error` is shown, unless `isQuiet`. */
export async function ask(order, { isQuiet = false } = {}) {
  const reply = await new Promise((resolve) => {
    const text = JSON.stringify({ ...forSong(order), id: ++lastId });
    if (socket?.readyState !== WebSocket.OPEN) return resolve({ ok: false, error: "There is no connection to rtfd." });
    if (new Blob([text]).size >= LARGEST_MESSAGE) return resolve({ ok: false, error: "That is too long." });
    waiting.set(lastId, resolve);
    socket.send(text);
  });
  if (!reply.ok && !isQuiet) tell(reply.error, true);
  return reply;
}

function take(letter) {
  if (!("reply" in letter)) return publish("curve" in letter ? letter : { notice: letter });
  waiting.get(letter.reply)?.(letter);
  waiting.delete(letter.reply);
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
    letters.forEach(take);
  };
}

function lose() {
  socket.onclose = socket.onmessage = null;
  socket.close();
  socket = null;
  const error = "The connection was lost before rtfd answered.";
  [...waiting.keys()].forEach((reply) => take({ reply, ok: false, error }));
  publish({ link: "lost" });
  setTimeout(knock, RETRY_MS);
}

/** A socket never tells why it failed, and Firefox waits longer after each that does, up to a minute. */
async function knock() {
  const answer = await fetch(location.href, { method: "HEAD", signal: AbortSignal.timeout(2000) }).catch(() => null);
  const link = answer?.status === 403 ? "refused" : answer?.headers.has("Panel-Full") ? "full" : "lost";
  publish({ link });
  if (answer && link === "lost") open();
  else setTimeout(knock, RETRY_MS);
}
