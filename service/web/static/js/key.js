// The API key: asked for when the server wants one, and kept for the life of the tab.

import { $, ask } from "./dom.js";

const ITEM = "epicurve-key";
let asking = null;

export const currentKey = () => sessionStorage.getItem(ITEM);

/** Resolves to whether there is a newer key than `refused`. Requests share one prompt. */
export async function askForKey(refused) {
  if (currentKey() === refused) await (asking ??= prompt(refused));
  return currentKey() !== refused;
}

async function prompt(refused) {
  $("#key-refused").hidden = !refused;
  let key;
  do key = (await ask($("#key-dialog")))?.trim();
  while (key === refused);
  if (key) sessionStorage.setItem(ITEM, key);
  asking = null;
}
