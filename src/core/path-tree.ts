import { entryOf } from './collections.ts'
import type { Segment } from './path-template.ts'

/** Finds the items whose path template may fit a path, in time that does not grow with their number. */
export class PathTree<Item> {
  #literal: Map<string, PathTree<Item>> | undefined
  #variable: PathTree<Item> | undefined
  #here: Item | undefined
  #rest: Item | undefined

  /** The item for a template's shape. Templates that differ only inside variable segments share one. */
  at(template: readonly Segment[], create: () => Item): Item {
    let node: PathTree<Item> = this
    for (const segment of template) {
      if (segment.rest) {
        node.#rest ??= create()
        return node.#rest
      }
      if (segment.names.length > 0) {
        node.#variable ??= new PathTree()
        node = node.#variable
      } else {
        node.#literal ??= new Map()
        node = entryOf(node.#literal, segment.text[0] as string, () => new PathTree())
      }
    }
    node.#here ??= create()
    return node.#here
  }

  find(segments: readonly string[], depth = 0, found: Item[] = []): Item[] {
    const segment = segments[depth]
    if (segment === undefined) {
      if (this.#here) found.push(this.#here)
      return found
    }
    this.#literal?.get(segment)?.find(segments, depth + 1, found)
    this.#variable?.find(segments, depth + 1, found)
    if (this.#rest) found.push(this.#rest)
    return found
  }
}
