// A header that clients act on is there. It comes from the service's code and not from its data, so few answers will do.
import { queryText } from '../../expectation.ts'
import { LEVEL } from '../facts.ts'
import { type Header, headersIn } from '../headers.ts'
import { ANY_REQUEST } from '../tally.ts'
import { isBroad } from './lists.ts'
import { conditionsOf } from './presence.ts'
import { answersText, type Learnt, learnt, type Scene } from './scene.ts'

const LEAST = { answers: 5, different: 3 }
/** A list with so many pages has more than one on other data too. */
const MANY_PAGES = 4

const isTotal = ({ name }: Header): boolean => /total|count/i.test(name)

/** `lengths` are those of the answer's lists that are expected to have items. */
export function headersThere(
  scene: Pick<Scene, 'tally' | 'asked' | 'response' | 'isOptionalHeader'>,
  lengths: readonly number[],
): Learnt[] {
  const { tally, response, asked } = scene
  const headers = headersIn(response)
  const total = Number(response.header(headers.find(isTotal)?.name ?? ''))
  const hasManyPages = isBroad(asked) || lengths.some((length) => total >= MANY_PAGES * length)
  return headers.flatMap((header) => {
    const { name, place } = header
    const survivors = [ANY_REQUEST, ...conditionsOf(scene)]
      .map((condition) => tally.headers.get(condition))
      .find(
        (each) => each?.claims.has(place.id) && each.answers >= LEAST.answers && each.evidence.size >= LEAST.different,
      )
    const isLink = /^link$/i.test(name)
    if (!survivors || (isLink && !hasManyPages)) return []
    const query = queryText('header', name)
    const evidence = `there in all ${answersText(survivors.answers)} to such a request`
    if (response.headerValues(name).length > 1) return learnt(`header ${place.id}`, `${query} exists`, evidence)
    if (isTotal(header) && header.level === LEVEL.filled && lengths.length > 0)
      return learnt(`total ${place.id}`, `${query} toInt > 0`, evidence)
    const isRequired = !isLink && survivors === tally.headers.get(ANY_REQUEST) && !scene.isOptionalHeader?.(name)
    return isRequired ? [] : learnt(`header ${place.id}`, `${query} != ""`, evidence)
  })
}
