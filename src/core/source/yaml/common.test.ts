import fc from 'fast-check'
import { expect, test } from 'vitest'
import { stringify } from 'yaml'
import { stringifyJson } from '../../json/json.ts'
import { Source } from '../source.ts'
import { parseCommonYaml } from './common.ts'
import { parseFullYaml } from './full.ts'

const numRuns = Number(process.env.FUZZ_RUNS ?? 2000)

/** A value with the places of its parts. Where a block ends, and where nothing is, the two readers may differ. */
function outline(value, places) {
  if (!(value instanceof Map || Array.isArray(value))) return stringifyJson(value)
  return [...value.entries()].map(([key, item]) => {
    const { keyStart, start, end } = places.get(value).get(key)
    return [
      key,
      item !== null && [keyStart, start, !places.has(item) && typeof item !== 'string' && end],
      outline(item, places),
    ]
  })
}

/** Whether the quick reader took it, in which case the library agrees. */
function agrees(text) {
  const quick = new Map()
  const full = new Map()
  const value = parseCommonYaml(text, quick)
  if (value !== undefined)
    expect(outline(value, quick)).toEqual(outline(parseFullYaml(new Source('a.yaml', text), full), full))
  return value !== undefined
}

const PIECES = [
  ...'\n\n\n   -:#,[]{}"\'|>\\a1.&*!?~\té',
  ': ',
  '- ',
  ' #',
  '\n  ',
  '\r\n',
  'null',
  '---',
  '\n\n',
  'b: ',
  '|-',
  '<<',
  '\\x41',
  '\\U0001F989',
  '\\\n',
]
const piece = fc.constantFrom(...PIECES)
const text = fc.array(fc.oneof(piece, fc.lorem()), { maxLength: 8 }).map((pieces) => pieces.join(''))
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, fc.integer(), fc.constantFrom(null, true, 0.5)),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(fc.oneof(fc.lorem(), text), tie('value'), { maxKeys: 3 }),
  ),
}))
const style = fc.record({
  collectionStyle: fc.constantFrom('any', 'flow'),
  defaultStringType: fc.constantFrom('PLAIN', 'QUOTE_SINGLE', 'QUOTE_DOUBLE', 'BLOCK_FOLDED', 'BLOCK_LITERAL'),
  defaultKeyType: fc.constantFrom('PLAIN', 'QUOTE_DOUBLE'),
  indentSeq: fc.boolean(),
  lineWidth: fc.constantFrom(0, 30),
})
const written = fc
  .tuple(value, style, fc.constantFrom('\n', '\r\n'))
  .map(([a, options, ending]) => stringify({ a, z: 1 }, options).replaceAll('\n', ending))

test('the quick reader takes what people write', () => {
  const file = `# note\n---\nmocks:\n- name: 'it''s' # why\n  request: { path: "/a/{id}", where: [a b, 007] }\n  empty:\n  text: |\n    one\n\n      two\n  long: a\n    b\n  folded: >-\n    a\n    b\n`
  expect(agrees(file), 'with LF').toBe(true)
  expect(agrees(file.replaceAll('\n', '\r\n')), 'with CRLF').toBe(true)
})

test('whatever it takes, whole or damaged, the library reads alike', { timeout: 3_600_000 }, () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.oneof(piece, fc.constant(''))), { maxLength: 3 })
  const damaged = fc
    .tuple(written, edits)
    .map(([whole, list]) =>
      list.reduce(
        (now, [at, cut, put]) => now.slice(0, at % now.length) + put + now.slice((at % now.length) + cut),
        whole,
      ),
    )
  const soup = fc.array(piece, { maxLength: 14 }).map((pieces) => `a:${pieces.join('')}`)
  let taken = 0
  fc.assert(
    fc.property(fc.oneof(damaged, soup), (each) => {
      taken += Number(agrees(each))
    }),
    { seed: 10, numRuns },
  )
  expect(taken / numRuns).toBeGreaterThan(0.1)
})
