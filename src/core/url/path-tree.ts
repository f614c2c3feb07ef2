import { entryOf } from '../collections.ts'
import { likeness } from '../text/words.ts'
import type { Segment } from './path-template.ts'

const MOST_NEAR = 16
const NEIGHBOURS = 40

/** Finds the items whose path template may fit a path, in time that does not grow with their number. */
export class PathTree<Item> {
  #literal: Map<string, PathTree<Item>> | undefined
  #variable: PathTree<Item> | undefined
  #here: Item | undefined
  #rest: Item | undefined
  #sortedNames: string[] | undefined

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

  /** A few items whose paths are like this one: a segment or two differ, or one path goes on past the other. */
  near(segments: readonly string[], depth = 0, edits = 2, found: Set<Item> = new Set()): Set<Item> {
    const segment = segments[depth]
    if (found.size >= MOST_NEAR) return found
    if (this.#rest) found.add(this.#rest)
    if (this.#here && segments.length - depth <= edits) found.add(this.#here)
    const exact = segment === undefined ? undefined : this.#literal?.get(segment)
    exact?.near(segments, depth + 1, edits, found)
    const cost = segment === undefined ? 1 : 0
    if (edits >= cost) this.#variable?.near(segments, depth + 1, edits - cost, found)
    if (edits === 0) return found
    // The request may have a segment too many, lack one, or have another in its place.
    if (segment !== undefined) this.near(segments, depth + 1, 0, found)
    for (const child of this.#childrenLike(segment ?? '')) {
      if (child === exact) continue
      child.near(segments, depth + 1, edits - 1, found)
      child.near(segments, depth, 0, found)
    }
    return found
  }

  /** The few children whose names share most with a segment, from among its neighbours in sorted order. */
  #childrenLike(segment: string): PathTree<Item>[] {
    const literal = this.#literal
    if (!literal) return []
    if (this.#sortedNames?.length !== literal.size) this.#sortedNames = [...literal.keys()].sort()
    const names = this.#sortedNames
    let low = 0
    for (let high = names.length; low < high; ) {
      const middle = (low + high) >> 1
      if ((names[middle] as string) < segment) low = middle + 1
      else high = middle
    }
    return names
      .slice(Math.max(0, low - NEIGHBOURS), low + NEIGHBOURS)
      .map((name) => ({ name, shared: likeness(name, segment) }))
      .sort((a, b) => b.shared - a.shared)
      .slice(0, 3)
      .map(({ name }) => literal.get(name) as PathTree<Item>)
  }
}
