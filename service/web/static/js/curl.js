// The curl call, for a POSIX shell, that gives the fit on display.

import { address } from "./api.js";
import { currentKey } from "./key.js";

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlCall(source, { model, series, ...settings }) {
  const path = `fit/${model}`;
  // The key is named, never shown: these lines get copied into messages and scripts.
  const key = currentKey() ? ['-H "Authorization: Bearer $EPICURVE_API_KEY"'] : [];
  const call = (url, type, data) =>
    [`curl ${quote(url)}`, ...key, `-H 'Content-Type: ${type}'`, data].join(" \\\n  ");
  if (source.upload?.name) {
    const location = source.several ? series.name : undefined;
    const url = address(path, { ...source.query, location, ...settings });
    const file = quote(`@./${source.upload.name}`);
    return call(url, "application/octet-stream", `--data-binary ${file}`);
  }
  const json = (data) => JSON.stringify({ ...data, ...settings });
  const post = (data) => call(address(path), "application/json", `--data-binary ${data}`);
  if (source.dataset) return post(quote(json({ dataset: source.dataset })));
  // A long pasted table would not fit in one argument.
  return post(`@- <<'JSON'\n${json({ series })}\nJSON`);
}
