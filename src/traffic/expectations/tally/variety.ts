/** Sixteen bits tell a few hundred things apart, and are too few to give one away. */
export const shortened = (digest: number): number => (digest ^ (digest >>> 16)) & 0xffff

/** Counts different things by their digests, up to a limit. */
export class Variety {
  readonly #seen = new Set<number>()
  readonly #most: number

  constructor(most: number, stored = '') {
    this.#most = most
    const bytes = Buffer.from(stored, 'base64')
    for (let offset = 0; offset + 1 < bytes.length; offset += 2) this.#seen.add(bytes.readUInt16BE(offset))
  }

  get size(): number {
    return this.#seen.size
  }

  get isFull(): boolean {
    return this.#seen.size >= this.#most
  }

  /** Says whether it is new. Past the limit, all that are not among the first are taken to be. */
  add(digest: number): boolean {
    const short = shortened(digest)
    if (this.#seen.has(short)) return false
    if (!this.isFull) this.#seen.add(short)
    return true
  }

  absorb(other: Variety): void {
    for (const short of other.#seen) this.add(short)
  }

  toJSON(): string {
    const bytes = Buffer.alloc(2 * this.size)
    for (const [index, short] of [...this.#seen].entries()) bytes.writeUInt16BE(short, 2 * index)
    return bytes.toString('base64')
  }
}
