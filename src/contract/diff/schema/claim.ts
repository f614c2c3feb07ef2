/** One thing that a claim needs. Any of the candidates will do, and they are tried in turn. */
interface Need {
  owner: Claim
  candidates: Iterator<Claim>
}

/**
 * A statement about schemas that rests on others, and through a recursive schema on itself. It holds unless it can be
 * shown to fail. Each is looked into once, and without recursion, however long the chain.
 */
export abstract class Claim {
  #isOpened = false
  #hasFailed = false
  #waiting: Need[] = []

  /** All of these are needed. One without a candidate makes the claim fail. */
  protected abstract needs(): Iterable<Iterable<Claim>>

  get holds(): boolean {
    const unopened: Claim[] = [this]
    for (let claim = unopened.pop(); claim; claim = unopened.pop()) claim.#open(unopened)
    return !this.#hasFailed
  }

  #open(unopened: Claim[]): void {
    if (this.#isOpened) return
    this.#isOpened = true
    for (const candidates of this.needs()) {
      const unmet: Need[] = [{ owner: this, candidates: candidates[Symbol.iterator]() }]
      for (const need of unmet) {
        if (need.owner.#hasFailed || Claim.#waitOnNext(need, unopened)) continue
        need.owner.#hasFailed = true
        for (const waiting of need.owner.#waiting) unmet.push(waiting)
      }
      if (this.#hasFailed) return
    }
  }

  static #waitOnNext(need: Need, unopened: Claim[]): boolean {
    for (let next = need.candidates.next(); !next.done; next = need.candidates.next()) {
      const candidate = next.value
      if (candidate.#hasFailed) continue
      candidate.#waiting.push(need)
      unopened.push(candidate)
      return true
    }
    return false
  }
}
