import { expect, test } from 'vitest'
import { Random } from '../../../core/random.ts'
import { inclusionOf } from './inclusion.ts'

const ATOMS = ['a', 'b', '.', '\\d', '\\W', '\\s', '[ab]', '[^a]', '[0-b]', '[a-]', '\\x61', '\\n', '\\.']
const REPEATS = ['', '', '', '*', '+', '?', '{2}', '{1,2}', '{2,}', '+?']

function randomPattern(random, depth = 1) {
  const atom = () => (depth > 0 && !random.integer(0, 4) ? `(${randomPattern(random, 0)})` : random.pick(ATOMS))
  const sequence = () => {
    const body = Array.from({ length: random.integer(1, 2) }, () => atom() + random.pick(REPEATS)).join('')
    return random.pick(['', '^']) + body + random.pick(['', '$'])
  }
  return Array.from({ length: random.pick([1, 1, 2]) }, sequence).join('|')
}

const textsUpTo = (length) =>
  length === 0 ? [''] : ['', ...textsUpTo(length - 1).flatMap((text) => [...'ab1-.\n'].map((char) => text + char))]

test('an answer agrees with what JavaScript itself matches', () => {
  const random = new Random('patterns')
  const texts = textsUpTo(4)
  let included = 0
  for (let round = 0; round < 500; round++) {
    const [narrow, wide] = [randomPattern(random), randomPattern(random)]
    const [least, most] = [random.pick([0, 0, 2]), random.pick([Infinity, 3])]
    const [inner, outer] = [narrow, wide].map((pattern) => new RegExp(pattern, 'u'))
    const tells = (text) => text.length >= least && text.length <= most && inner.test(text) && !outer.test(text)
    const answer = inclusionOf({ patterns: [narrow], least, most }, wide)
    if (answer === 'included') included++
    const isRight = answer === 'included' ? !texts.some(tells) : tells(answer.counterexample)
    expect(isRight, `${narrow} in ${wide}: ${JSON.stringify(answer)}`).toBe(true)
  }
  expect(included).toBeGreaterThan(100)
})

test.each(['(?=a)', '(a)\\1', '\\ba', '\\p{L}', 'a{100000}', '(a', '^[ab]*a[ab]{30}$'])(
  '%s is beyond it',
  (pattern) => {
    expect(inclusionOf({ patterns: [pattern], least: 0, most: Infinity }, `(${pattern})|c`)).toBe('unknown')
  },
)
