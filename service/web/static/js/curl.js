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
  const data = (type, what) => [`-H 'Content-Type: application/${type}'`, `--data-binary ${what}`];
  if (!(body instanceof Blob)) return data("json", quote(JSON.stringify(body)));
  if (body.name) return data("octet-stream", quote(`@./${body.name}`));
  // A long pasted table would not fit in one argument. No line of it may end the here-document.
  let end = "TABLE";
  while (body.pasted.includes(end)) end += "_";
  return data("octet-stream", `@- <<'${end}'\n${body.pasted.trimEnd()}\n${end}`);
}
