/** A cache that forgets the entry unused for longest once it is full. */
export class Lru<Key, Item> {
  readonly #items = new Map<Key, Item>()
  readonly #capacity: number
  readonly #onEvict: ((item: Item) => void) | undefined

  constructor(capacity: number, onEvict?: (item: Item) => void) {
    this.#capacity = capacity
    this.#onEvict = onEvict
  }

  get(key: Key, create: (key: Key) => Item): Item {
    const item = this.#items.get(key) ?? create(key)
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
