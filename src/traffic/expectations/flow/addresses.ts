// The paths at which a thing that was POSTed can be found afterwards.
import { THIS_MOCK } from '../../../mock/replay/address.ts'
import type { Exchange, Question } from './exchange.ts'
import { type Sent, segmentsOf } from './sent.ts'

export const pathOf = ({ request }: Question): string => `/${segmentsOf(request).join('/')}`

/** The paths that were answered with 404. A case asserts that status, so what is there later is the flow's own. */
export class MissingPaths {
  readonly #paths = new Set<string>()
  readonly #latestByEnd = new Map<string, string>()

  add(path: string): void {
    this.#paths.add(path)
    this.#latestByEnd.set(path.replace(/.*\//, ''), path)
  }

  has(path: string): boolean {
    return this.#paths.has(path)
  }

  endingIn(name: string): string | undefined {
    return this.#latestByEnd.get(name)
  }
}

/** `ids` are those that the case knows the thing by. */
export function addressesOf(write: Exchange, ids: readonly Sent[], missing: MissingPaths): string[] {
  const { fields, sent, captured, response, isPlainHttp } = write
  if (!isPlainHttp) return []
  const path = pathOf(write)
  const depth = fields.reduce((least, { parents }) => Math.min(least, parents.length), Number.POSITIVE_INFINITY)
  const outer = fields.filter(({ parents }) => parents.length === depth)
  const numbers = outer.filter(({ name, text }) => /^(number|iid|index|slug|key)$/.test(name) && captured.has(text))
  const below = [...ids, ...numbers].map(({ text }) => `${path}/${text}`)
  // Any other write may name something that was there before.
  if (response.status !== 201) return below
  const names = sent.values.filter(({ part, names }) => part === 'body' && names[0] === 'name').map(({ text }) => text)
  const links = [
    response.header('location') ?? '',
    ...outer.filter(({ name }) => /^(url|self|href)$/.test(name)).map(({ text }) => text),
  ]
  const isAtItsPath = outer.some(({ name, text }) => /^(name|path|key)$/.test(name) && path.endsWith(`/${text}`))
  const linked = links.map((link) => link.split(THIS_MOCK.host).at(-1) ?? '').filter((link) => /^\/[^?#]+$/.test(link))
  // A link may also lead to what the thing is a part of, so it must end in something that the thing is called.
  const called = [...names, ...[...ids, ...numbers].map(({ text }) => text)]
  const isItsOwn = (link: string): boolean => !path.startsWith(link) && called.some((text) => link.endsWith(`/${text}`))
  const elsewhere = [...linked, ...names.flatMap((name) => missing.endingIn(name) ?? [])].filter(isItsOwn)
  return [...below, ...elsewhere, ...(isAtItsPath ? [path] : [])]
}
