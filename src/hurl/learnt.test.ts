import { expect, test } from 'vitest'
import { Source } from '../core/source/source.ts'
import { parseHurl } from './parse.ts'
import { printHurl } from './print.ts'

const entriesOf = (...lines: string[]) =>
  parseHurl(new Source('a.hurl', ['GET http://localhost', 'HTTP 200', '[Asserts]', ...lines, ''].join('\n'))).entries

const evidenceIn = (...lines: string[]) => entriesOf(...lines)[0]?.response?.asserts.map(({ learnt }) => learnt)

const LINE = 'status == 200'

test('the asserts beneath the comment are learnt, as far as a blank line or another comment', () => {
  const lines = [LINE, '# learnt: a', LINE, `${LINE} # mine`, '# learnt: b', LINE, '', LINE, '# learnt: c', '# x', LINE]
  expect(evidenceIn(...lines)).toEqual([undefined, 'a', 'a', 'b', undefined, undefined])
  expect(evidenceIn(...lines.map((line) => `${line}\r`))).toEqual(evidenceIn(...lines))
})

test('an expectation that was commented out does not end its group', () => {
  expect(evidenceIn('# learnt: a', '# jsonpath "$.a" exists', '#body contains "x"', LINE)).toEqual(['a'])
})

test('printing keeps the groups', () => {
  const lines = [LINE, '# learnt: a', LINE, LINE, '# learnt: b', LINE, '', LINE]
  expect(printHurl(entriesOf(...lines))).toContain(lines.join('\n'))
})
