import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Random } from '../../core/random.ts'
import { Regex } from '../../expr/regex.ts'

type Syntax = ReturnType<Regex['syntax']>

const PREFERRED = 'abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ'

/** Text that a pattern matches, with open repetitions about `length` long. Undefined if the pattern is beyond us. */
export function textMatching(pattern: string, random: Random, length: number): string | undefined {
  // Look-arounds are dropped: the caller checks the result against the real pattern.
  const plain = pattern.replace(/\(\?<?[=!](?:[^()]|\([^()]*\))*\)/g, '').replace(/\\([_/])/g, '$1')
  const syntax = attempt(() => new Regex(plain).syntax())
  return syntax && write(syntax, random, length)
}

function write({ kind }: Syntax, random: Random, length: number): string {
  switch (kind['@variant']) {
    case 'Literal':
      return Buffer.from(kind['@values'][0]['@values'][0]).toString()
    case 'Class': {
      const ranges = kind['@values'][0]['@values'][0].ranges.map(
        ({ start, end }) =>
          [start, end].map((bound) => (typeof bound === 'number' ? String.fromCharCode(bound) : bound)) as [
            string,
            string,
          ],
      )
      const allowed = [...PREFERRED].filter((char) => ranges.some(([start, end]) => start <= char && char <= end))
      return allowed.length > 0 ? random.pick(allowed.slice(0, 36)) : (ranges.find(([, end]) => end > ' ')?.[0] ?? ' ')
    }
    case 'Repetition': {
      const { min, max, sub } = kind['@values'][0]
      const count = Math.min(
        max ?? Number.POSITIVE_INFINITY,
        Math.max(min, sub.kind['@variant'] === 'Class' ? length : 1),
      )
      return Array.from({ length: count }, () => write(sub, random, length)).join('')
    }
    case 'Capture':
      return write(kind['@values'][0].sub, random, length)
    case 'Concat':
      return kind['@values'][0].map((part) => write(part, random, length)).join('')
    case 'Alternation':
      return write(random.pick(kind['@values'][0]), random, length)
    default:
      return ''
  }
}
