// An entry keeps few enough expectations to read.
import { uniqueBy } from '../../../core/collections.ts'
import type { Learnt } from './exchange.ts'

const MOST_EXPECTATIONS = 16

/** Where there are too many, those go first that no other entry of the operation has, so that together they cover more. */
export function bestOf(expectations: readonly Learnt[], used: Set<string>): Learnt[] {
  const queryOf = ({ assert }: Learnt): string => assert.replace(/" .*/, '')
  const isNew = (each: Learnt): boolean => !used.has(queryOf(each))
  const unique = withOnePerQuery(expectations)
  const preferred = new Set([...unique.slice(0, MOST_EXPECTATIONS / 2), ...unique.filter(isNew), ...unique])
  const best = new Set([...preferred].slice(0, MOST_EXPECTATIONS))
  for (const each of best) used.add(queryOf(each))
  return unique.filter((each) => best.has(each))
}

/** Once a field is held to a value, nothing more need be said of it. A list may be held to several. */
function withOnePerQuery(expectations: readonly Learnt[]): Learnt[] {
  const subjectOf = ({ assert }: Learnt): string => {
    const [, path] =
      /^(?:jsonpath|xpath) "(?:string\()?((?:[^"\\]|\\.)*?)\)?" (?:toString )?(?:==|!= null|exists|not isEmpty|count > 0|> 0|matches|not ==)/.exec(
        assert,
      ) ?? []
    return path ?? assert
  }
  return uniqueBy(expectations, subjectOf)
}
