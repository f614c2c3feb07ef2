import { scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { percentEncode } from '../../core/url/url.ts'
import { holdsStandIn } from '../../secrets/credentials.ts'
import type { Recorded } from '../recorded.ts'
import { isIdName, looksLikeId, singular, snakeName } from '../values.ts'

const NAME_FIELD = /^(name|login|username|handle|key|code|sku|symbol)$/i

/** The segments of a path, with undefined for those that vary. */
export type Outline = (string | undefined)[]

/** Marks the value of a matrix parameter within a segment. */
const VARIES = '\0'

/** A word that services keep for themselves, also where names or ids stand beside it: `/users/me`, `/shop/_changes`. */
export const isReserved = (segment: string): boolean =>
  /^$|^[_$.-]|^(api|v\d+|me|self|current|default|latest|all|new|search|count|batch|bulk)$/.test(segment)

/** What an answer gives as its own id or name. */
export function namesIn(response: Message | undefined): string[] {
  const body = response?.jsonIfAny()
  const members = body instanceof Map ? [...body] : []
  return members.filter(([key]) => isIdName(key) || NAME_FIELD.test(key)).map(([, value]) => scalarText(value))
}

/** The outline that one exchange suggests by itself. `variableSegments` are those that earlier answers gave. */
export function outlineOf(
  { request, response }: Pick<Recorded, 'request' | 'response'>,
  variableSegments?: ReadonlySet<number>,
): Outline {
  const names = namesIn(response)
  return request.segments.map((segment, index) => {
    // The values of matrix parameters vary, as in /cart;jsessionid=1A2B, and the word before them stays.
    if (/^[A-Za-z.-]+(;\w+=[^;]*)+$/.test(segment)) return segment.replace(/;(\w+)=[^;]*/g, `;$1=${VARIES}`)
    // A date at the start of a path is a version, as in /2010-04-01/Accounts.
    const isVersion = index <= 1 && /^\d{4}-\d\d-\d\d$/.test(segment) && index < request.segments.length - 1
    const isId =
      !isVersion && looksLikeId(segment.replace(/\.[a-z]{2,5}$/, (ending) => (segment.includes('@') ? ending : '')))
    const isName = index > 0 && !isReserved(segment) && names.includes(segment)
    return isId || isName || holdsStandIn(segment) || variableSegments?.has(index) ? undefined : segment
  })
}

export function templateOf(outline: Outline): string {
  const used = new Set<string>()
  const segments = outline.map((segment, index) => {
    if (segment !== undefined)
      return percentEncode(segment, /[^\w.~!$&'()*+,;=:@-]+/g).replace(/;(\w+)=%00/g, ';$1={$1}')
    const owner = singular(snakeName(outline[index - 1] ?? '')).replace(/_(.)/g, (_, letter: string) =>
      letter.toUpperCase(),
    )
    let name = index === outline.length - 1 || outline[index - 1] === undefined ? 'id' : `${owner}Id`
    for (let count = 2; used.has(name); count++) name = `id${count}`
    used.add(name)
    return `{${name}}`
  })
  return `/${segments.join('/')}`
}

/** Stands for the first `length` segments of a path or an outline. */
export const prefixKey = (segments: Readonly<Outline>, length: number = segments.length): string =>
  JSON.stringify(segments.slice(0, length))
