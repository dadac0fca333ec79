// Long work, run as a job on the server.

import { ApiError, discard, get, post, send } from "./api.js";

const POLL_MS = 300;

/** Resolves to a Response with the result. The job is deleted however it ends, which stops it. */
export async function runJob({ body, query }, signal, onProgress) {
  let job = await post("jobs", body, query);
  const path = `jobs/${job.id}`;
  const remove = () => discard(path);
  addEventListener("pagehide", remove);
  try {
    while (job.status === "queued" || job.status === "running") {
      signal.throwIfAborted();
      onProgress?.(job.progress);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      job = await get(path);
    }
    if (job.status !== "succeeded") throw new ApiError(job.error?.message ?? "It was cancelled.");
    return new Response(await (await send("GET", `${path}/result`)).blob());
  } finally {
    removeEventListener("pagehide", remove);
    await remove();
  }
}
