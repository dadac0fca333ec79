// Calls to the service's public API, wherever it is mounted.

import { askForKey, currentKey } from "./key.js";

const ROOT = new URL("../..", import.meta.url);

/** `problem` is the server's refusal, where there was one. */
export class ApiError extends Error {
  constructor(message, problem = {}) {
    super(message);
    this.problem = problem;
  }
}

/** The full URL of a route. In the query, lists repeat their name and objects are JSON. */
export function address(path, query = {}) {
  const url = new URL(path, ROOT);
  for (const [name, given] of Object.entries(query)) {
    for (const value of [given ?? []].flat()) {
      url.searchParams.append(name, typeof value === "object" ? JSON.stringify(value) : value);
    }
  }
  return url.href;
}

/** Send a file or a JSON body. Resolves to a successful Response, or throws an ApiError. */
export async function send(method, path, { query, body, bare } = {}) {
  const key = currentKey();
  const headers = key ? { Authorization: `Bearer ${key}` } : {};
  const upload = body instanceof Blob;
  if (body && !upload) headers["Content-Type"] = "application/json";
  const response = await fetch(address(path, query), {
    method,
    headers,
    body: bare ? body : upload ? asForm(body) : JSON.stringify(body),
    keepalive: method === "DELETE",
  }).catch(() => {
    const cause = upload ? ", or the file has changed since it was chosen" : "";
    throw new ApiError(`The server cannot be reached${cause}. Try again.`);
  });
  if (response.ok) return response;
  if (response.status === 401 && (await askForKey(key))) {
    return send(method, path, { query, body, bare });
  }
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(problem.detail ?? `The server answered ${response.status}.`, problem);
}

/** As a bare body, a file of series in JSON would be taken for the request itself. */
function asForm(file) {
  const form = new FormData();
  form.append("file", file, "table");
  return form;
}

export const get = async (path, query) => (await send("GET", path, { query })).json();

export const post = async (path, body, query) => (await send("POST", path, { query, body })).json();

/** Delete what the page stored. Failing to is no reason to withhold a result. */
export const discard = (path) => send("DELETE", path).catch(console.warn);
