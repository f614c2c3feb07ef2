import { entryOf } from '../../core/collections.ts'
import { Lru } from '../../core/lru.ts'
import { matchPath, type Segment } from '../../core/url/path-template.ts'
import { splitOnce } from '../../core/url/url.ts'
import type { OpenApi } from '../../openapi/api.ts'
import { fullName, splitName } from '../../openapi/operation.ts'
import { operationNameOf, protocolOf } from '../../protocols/table.ts'
import { templateOf } from '../infer/outline.ts'
import { declaredTemplateOf, ownTemplateOf } from '../infer/paths/paths.ts'
import type { Recorded } from '../recorded.ts'
import { pathOf } from './operation.ts'

/** So many words in one place are names of things: fewer after a plural, as in /users/ada. */
const MANY_WORDS = { afterPlural: 30, elsewhere: 200 }

/** Tells which operation an exchange is of, one exchange at a time. */
export class OperationNamer {
  readonly #api: OpenApi | undefined
  #names = new Lru<string, string>(5000)
  readonly #siblings = new Map<string, Set<string>>()
  readonly #general = new Map<string, Segment[]>()

  /** `general` are templates that were found earlier by their many siblings. */
  constructor(api: OpenApi | undefined, general: readonly string[]) {
    this.#api = api
    for (const name of general) this.#general.set(name, pathOf(name))
  }

  get general(): string[] {
    return [...this.#general.keys()]
  }

  nameOf(recorded: Recorded): string {
    const protocol = protocolOf(recorded.request)
    if (!protocol.hasUrls) return protocol.operation(recorded.request)
    return fullName(this.#addressOf(recorded), operationNameOf(recorded.request))
  }

  /** The method and the path's template, which must be worked out from traffic. */
  #addressOf(recorded: Recorded): string {
    const { method, segments } = recorded.request
    const own = ownTemplateOf(recorded)
    return this.#names.get(`${method} ${own}`, (name) => {
      const declared = declaredTemplateOf(this.#api, recorded.request, own, false)
      const general = [...this.#general].find(
        ([each, template]) => each.startsWith(`${method} `) && matchPath(template, segments),
      )
      return declared ? `${method} ${declared}` : (general?.[0] ?? name)
    })
  }

  /** Notes a new operation. If it and its siblings now prove to be one, gives that and them. */
  generalize(name: string): { general: string; siblings: string[] } | undefined {
    const [method, template] = splitOnce(name, ' ')
    if (template === undefined || this.#api?.operations.some((operation) => operation.name === name)) return undefined
    if (splitName(name).ownName !== undefined) return undefined
    const outline = pathOf(name).map(({ text, names }) => (names.length > 0 ? undefined : text.join('')))
    for (const [index, word] of outline.entries()) {
      if (word === undefined) continue
      const general = `${method} ${templateOf(outline.with(index, undefined))}`
      const siblings = entryOf(this.#siblings, general, () => new Set()).add(name)
      if (siblings.size < MANY_WORDS[outline[index - 1]?.endsWith('s') ? 'afterPlural' : 'elsewhere']) continue
      this.#forget(siblings)
      this.#general.set(general, pathOf(general))
      this.#names = new Lru(5000)
      return { general, siblings: [...siblings] }
    }
    return undefined
  }

  /** Operations that have become one are no longer anyone's siblings. */
  #forget(siblings: Set<string>): void {
    for (const [key, others] of this.#siblings) {
      if (others !== siblings) for (const sibling of siblings) others.delete(sibling)
      if (others === siblings || others.size === 0) this.#siblings.delete(key)
    }
  }
}
