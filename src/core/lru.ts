/** A cache that forgets the entry unused for longest once it is full. */
export class Lru<Key, Item> {
  hits = 0
  misses = 0
  readonly #items = new Map<Key, Item>()
  readonly #capacity: number
  readonly #onEvict: ((item: Item) => void) | undefined

  constructor(capacity: number, onEvict?: (item: Item) => void) {
    this.#capacity = capacity
    this.#onEvict = onEvict
  }

  get(key: Key, create: (key: Key) => Item): Item {
    let item = this.#items.get(key)
    if (item === undefined) {
      this.misses++
      item = create(key)
    } else {
      this.hits++
      // Reordering costs more than the lookup, so it is skipped while the cache is far from full.
      if (this.#items.size < this.#capacity / 2) return item
    }
    this.#items.delete(key)
    this.#items.set(key, item)
    if (this.#items.size > this.#capacity) {
      const [oldestKey, oldest] = this.#items.entries().next().value as [Key, Item]
      this.#items.delete(oldestKey)
      this.#onEvict?.(oldest)
    }
    return item
  }
}
