/** Work that is under way, so that stopping can wait for it. */
export class InFlight {
  readonly #pending = new Set<Promise<unknown>>()

  track<T>(work: Promise<T>): Promise<T> {
    this.#pending.add(work)
    return work.finally(() => this.#pending.delete(work))
  }

  /** Waits for the work to end, but only for a limited time, as a stream may be endless. */
  async settle(milliseconds: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined
    await Promise.race([
      Promise.allSettled(this.#pending),
      new Promise((resolve) => {
        timer = setTimeout(resolve, milliseconds)
      }),
    ])
    clearTimeout(timer)
  }
}
