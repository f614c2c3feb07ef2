/** A small seeded generator: the same seed gives the same choices on every machine. Not for secrets. */
export class Random {
  readonly isSeeded: boolean
  #state = 0x811c9dc5

  constructor(seed?: string) {
    this.isSeeded = seed !== undefined
    for (const char of seed ?? String(Math.random()))
      this.#state = Math.imul(this.#state ^ char.charCodeAt(0), 0x01000193)
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0
    let mixed = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b)
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35)
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32
  }

  /** Both bounds included. */
  integer(min: number, max: number): number {
    return min + Math.floor(this.fraction() * (max - min + 1))
  }

  pick<Item>(items: ArrayLike<Item>): Item {
    return items[this.integer(0, items.length - 1)] as Item
  }

  text(length: number, alphabet = 'abcdefghijklmnopqrstuvwxyz0123456789'): string {
    return Array.from({ length }, () => this.pick(alphabet)).join('')
  }

  uuid(): string {
    const hex = (length: number): string => this.text(length, '0123456789abcdef')
    return `${hex(8)}-${hex(4)}-4${hex(3)}-${this.pick('89ab')}${hex(3)}-${hex(12)}`
  }
}
