// Choosing an impulse response or a Scala file from those that the host has, or uploading one.

import { dialog } from "../controls/dialog.js";
import { textField } from "../controls/fields.js";
import { html, write } from "../dom.js";
import { ask, tell } from "../link.js";

const TITLES = { response: "Impulse response", scale: "Scale", keymap: "Keyboard mapping" };
const FEW_FILES = 8; // which need no search

const size = (bytes) => (bytes < 1 << 20 ? `${bytes >> 10} KiB` : `${bytes >> 20}\u00a0MiB`);

/** Resolves to `{file}`, the name that the host gave it, or to `{error}`. */
async function upload(kind, file, largest) {
  if (file.size > largest) return { error: `${file.name} is too large. Choose a file of up to ${size(largest)}.` };
  const query = new URLSearchParams(location.search);
  query.set("name", file.name);
  try {
    return await (await fetch(`/upload/${kind}?${query}`, { method: "POST", body: file })).json();
  } catch {
    return { error: `${file.name} did not reach rtfd. Try again.` };
  }
}

function uploader(kind, { suffixes, largest }, take) {
  const picker = html("input", { type: "file", accept: suffixes.join(","), hidden: "" });
  const button = html("button.primary", { onclick: () => picker.click() }, "Upload…");
  picker.onchange = async () => {
    const [file] = picker.files;
    if (!file) return;
    write(button, "Uploading…");
    const answer = await upload(kind, file, largest);
    write(button, "Upload…");
    picker.value = ""; // So that the same file can be tried again.
    if (answer.file) take(answer.file);
    else tell(answer.error, true);
  };
  return html("div.upload", {}, button, picker, html("p.hint", {}, `${suffixes.join(", ")}, up to ${size(largest)}`));
}

/**
 * `kind` is response, scale or keymap. It stays open for as long as `submit(name)` gives a refusal, and resolves to the
 * reply, or to undefined. With `none`, there is a row of that text, whose name is null.
 */
export async function chooseFile(kind, { current = null, none, submit }) {
  const listing = await ask({ do: "files", kind });
  if (!listing.ok) return undefined;
  return dialog(TITLES[kind], (close) => {
    let isWaiting = false;
    async function take(name) {
      if (isWaiting) return;
      isWaiting = true;
      const reply = await submit(name);
      isWaiting = false;
      if (reply?.ok !== false) close(reply);
    }
    const row = (name, text) => html("button", { "aria-current": name === current, onclick: () => take(name) }, text);
    const rows = listing.files.map((name) => row(name, name));
    const oninput = (text) =>
      rows.forEach((it) => (it.hidden = !it.textContent.toLowerCase().includes(text.toLowerCase())));
    return [
      uploader(kind, listing, take),
      rows.length > FEW_FILES && textField("Search the files", { type: "search", placeholder: "Search", oninput }),
      html("div.picks", {}, none && row(null, none), rows),
      !rows.length && html("p.hint", {}, "You have no such files yet."),
    ];
  });
}
