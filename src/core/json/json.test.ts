import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decodeSource } from '../fs/files.ts'
import { Field } from '../source/field.ts'
import { Source } from '../source/source.ts'
import { JsonNumber, jsonEquals, stringifyJson, toPlain } from './json.ts'
import { parseJson } from './parse.ts'

test('digits, key order and odd keys survive', () => {
  const text = '{"b":1.0,"2":0.00,"1":9007199254740993,"__proto__":{"a":-0},"e":1E+3}'
  expect(stringifyJson(parseJson(text))).toBe(text)
  expect(Object.keys(toPlain(parseJson(text)))).toContain('__proto__')
  expect({}.a).toBeUndefined()
})

test('numbers compare by value, and integers exactly at any size', () => {
  expect(jsonEquals(parseJson('{"a":1.0,"b":[1e2]}'), parseJson('{"b":[100],"a":1}'))).toBe(true)
  expect(new JsonNumber('9007199254740993').compare(new JsonNumber('9007199254740992'))).toBeGreaterThan(0)
})

test('it agrees with JSON.parse on what is JSON, and on what that means', () => {
  const damaged = fc
    .tuple(fc.json(), fc.nat(), fc.constantFrom('', '', ',', '"', '}', '0', '\\', '\n', '.'))
    .map(([text, at, extra]) => text.slice(0, at % text.length) + extra + text.slice(at % text.length))
  const outcome = (parse) => {
    try {
      return parse()
    } catch (error) {
      return ['SyntaxError', 'Failure'].includes(error.name) ? 'refused' : error
    }
  }
  fc.assert(
    fc.property(damaged, (text) => {
      expect(outcome(() => toPlain(parseJson(text)))).toEqual(outcome(() => JSON.parse(text)))
    }),
    { numRuns: 2000 },
  )
})

test('deep nesting is refused, not a stack overflow', () => {
  expect(() => parseJson('['.repeat(100_000))).toThrow('nested too deeply')
})

test('YAML keeps what was typed, and knows its places', () => {
  const root = Field.parse(
    new Source('a.yaml', 'base: &b { x: 1.50 }\nzip: 01234\nphone: +4420\nid: {{id}}\nboth:\n  <<: *b\n  é: [no, 7]'),
  )
  expect(stringifyJson(root.value)).toBe(
    '{"base":{"x":1.50},"zip":"01234","phone":"+4420","id":"{{id}}","both":{"x":1.50,"é":["no",7]}}',
  )
  const { source, start } = root.nearest(['both', 'é', 1]).span
  expect(source.position(start)).toEqual({ line: 7, column: 11 })
})

test('a JSON file may have comments and trailing commas', () => {
  expect(stringifyJson(Field.parse(new Source('a.json', '{ // one\n "a": [1, /* two */ 2,], }')).value)).toBe(
    '{"a":[1,2]}',
  )
})

test.each([
  ['UTF-8 with a mark', Buffer.from('\ufeffa: € é')],
  ['UTF-16', Buffer.from('\ufeffa: € é', 'utf16le')],
  ['UTF-16, big-endian and unmarked', Buffer.from('a: € é', 'utf16le').swap16()],
  ['Windows-1252', Buffer.from('a: \x80 \xe9', 'latin1')],
])('a file in %s is read', (_, bytes) => {
  expect(decodeSource('a', bytes).text).toBe('a: € é')
})

test('accents side by side are read as Windows-1252, unless they could be UTF-8', () => {
  expect(decodeSource('a', Buffer.from('ação, größe, créée', 'latin1')).text).toBe('ação, größe, créée')
  expect(() => decodeSource('a', Buffer.from('caf\xc3\xa9 caf\xe9', 'latin1'))).toThrow('not valid UTF-8')
})

test('a file whose code page is in doubt is refused, and lines may end as on an old Mac', () => {
  expect(() => decodeSource('a', Buffer.from('a: \xcc\xe8\xe7', 'latin1'))).toThrow('not valid UTF-8')
  expect(decodeSource('a', Buffer.from('a\rb')).text).toBe('a\nb')
})
