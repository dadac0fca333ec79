// Long work, run as a job on the server.

import { ApiError, discard, get, post } from "./api.js";

const POLL_MS = 300;

/** Resolves to the job's result. The job is deleted however it ends, which also stops it. */
export async function runJob(body, signal, onProgress) {
  let job = await post("jobs", body);
  const path = `jobs/${job.id}`;
  const remove = () => discard(path);
  addEventListener("pagehide", remove);
  try {
    while (job.status === "queued" || job.status === "running") {
      signal.throwIfAborted();
      onProgress(job.progress);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      job = await get(path);
    }
    if (job.status !== "succeeded") throw new ApiError(job.error?.message ?? "It was cancelled.");
    return await get(`${path}/result`);
  } finally {
    removeEventListener("pagehide", remove);
    await remove();
  }
}
