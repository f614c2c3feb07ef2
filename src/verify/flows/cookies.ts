import { parseSetCookie, type SetCookie } from '../../core/message/cookies.ts'
import { escapeRegExp } from '../../core/text/text.ts'
import { splitOnce } from '../../core/url/url.ts'
import { literalText } from '../../expr/syntax.ts'
import type { Entry } from '../../hurl/syntax.ts'
import type { Mock } from '../../mock/mock.ts'
import type { Answer } from '../../mock/response/answer.ts'

export interface ExpectedCookie {
  name: string
  /** Later requests below this path would send it. */
  path: string
}

/** Knows which cookies the entries of a flow should set. A case seldom says, so the flow's own mocks are asked too. */
export class ExpectedCookies {
  readonly #mocks: readonly Mock[]
  readonly #ownMocksOf: (entry: Entry) => Mock[]

  constructor(mocksOfFlow: readonly Mock[], ownMocksOf: (entry: Entry) => Mock[]) {
    this.#mocks = mocksOfFlow
    this.#ownMocksOf = ownMocksOf
  }

  of(entry: Entry): ExpectedCookie[] {
    const recorded = this.#answersTo(entry)
      .flatMap(cookiesSetBy)
      .map(({ name, attributes }) => ({ name, path: attributes.get('path') || '/' }))
    return [...recorded, ...checkedCookies(entry).map((name) => ({ name, path: '/' }))]
  }

  /** Whether most answers set a cookie again, as those of a load balancer do. Then no one entry is needed for it. */
  isRenewedOften(name: string): boolean {
    const answers = this.#mocks.flatMap((mock) => mock.answers)
    const setting = answers.filter((answer) => cookiesSetBy(answer).some((cookie) => cookie.name === name))
    return setting.length > 2 && setting.length > answers.length / 2
  }

  #answersTo(entry: Entry): Answer[] {
    const path = pathPatternOf(entry)
    const atAddress = this.#mocks.filter(
      ({ pattern }) => pattern.method === entry.request.method && path.test(pattern.pathText),
    )
    // Several operations may share an address.
    const own = this.#ownMocksOf(entry)
    return (own.length > 0 ? own : atAddress)
      .flatMap(({ answers }) => answers)
      .filter(({ status }) => String(status || 200) === entry.response?.status.text)
  }
}

function cookiesSetBy({ field }: Answer): SetCookie[] {
  const headers = field.get('headers')?.entries() ?? []
  return headers
    .filter(([name]) => name.toLowerCase() === 'set-cookie')
    .flatMap(([, values]) => values.oneOrMany())
    .flatMap((value) => parseSetCookie(value.text()) ?? [])
}

/** The cookies that an entry captures or asserts, as with `cookie "sid[HttpOnly]"`. */
function checkedCookies({ response }: Entry): string[] {
  const queries = [
    ...(response?.captures ?? []),
    ...(response?.asserts ?? []).filter(({ predicate }) => !predicate.not),
  ]
  return queries.flatMap(({ query: { name, args } }) => {
    const argument = name === 'cookie' && args[0]?.kind === 'string' ? literalText(args[0].template) : undefined
    return argument ? splitOnce(argument, '[')[0] : []
  })
}

/** Stands for a variable in the path of an entry. */
const GAP = '\0'

function pathOf({ request }: Entry): string {
  const url = request.url.parts.map((part) => {
    if (typeof part === 'string') return part
    return part.head.name === 'base_url' ? '' : GAP
  })
  return splitOnce(url.join('').replace(/^\w+:\/\/[^/]*/, ''), '?')[0]
}

const pathPatternOf = (entry: Entry): RegExp => new RegExp(`^${pathOf(entry).split(GAP).map(escapeRegExp).join('.*')}$`)

/** Whether an entry's request would carry a cookie, as far as its path can be told without its variables. */
export function wouldSend(entry: Entry, { path }: ExpectedCookie): boolean {
  const [known, rest] = splitOnce(pathOf(entry), GAP)
  const folder = path.replace(/\/?$/, '/')
  return rest === undefined ? `${known}/`.startsWith(folder) : known.startsWith(folder) || folder.startsWith(known)
}
