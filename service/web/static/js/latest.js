// Work of which only the newest counts, so that a slow old reply never replaces a newer one.

export class Latest {
  #controller = new AbortController();

  /** `region` is marked busy while work is under way. */
  constructor(region) {
    this.region = region;
  }

  cancel() {
    this.#controller.abort();
    this.region.ariaBusy = "false";
  }

  /** Pass the result of `work(signal)` to `done`, or its error to `failed`, unless overtaken. */
  async run(work, done, failed) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    this.region.ariaBusy = "true";
    try {
      const result = await work(signal);
      if (!signal.aborted) done(result);
    } catch (error) {
      if (!signal.aborted) failed(error);
    } finally {
      if (!signal.aborted) this.region.ariaBusy = "false";
    }
  }
}
