// The curl call, for a POSIX shell, that gives the forecast on display.

import { address } from "./api.js";
import { currentKey } from "./key.js";

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlCall({ query, body }) {
  // The key is named, never shown: these lines get copied into messages and scripts.
  const key = currentKey() ? ['-H "Authorization: Bearer $EPICURVE_API_KEY"'] : [];
  return [`curl ${quote(address("forecast", query))}`, ...key, ...sending(body)].join(" \\\n  ");
}

function sending(body) {
  if (!body) return [];
  if (!(body instanceof Blob)) {
    return ["-H 'Content-Type: application/json'", `--data-binary ${quote(JSON.stringify(body))}`];
  }
  if (body.name) return [`-F ${quote(`file=@"./${body.name.replace(/["\\]/g, "\\$&")}"`)}`];
  // A long pasted table would not fit in one argument. No line of it may end the here-document.
  let end = "TABLE";
  while (body.pasted.includes(end)) end += "_";
  return [`-F file=@- <<'${end}'\n${body.pasted.replace(/\n$/, "")}\n${end}`];
}
