import { join } from 'node:path'
import { expect, test } from 'vitest'
import { scratch } from '../../test/support/cli.ts'
import { stringifyJson } from '../core/json/json.ts'
import { readTable } from './table.ts'

const rowsOf = (content, name = 't.csv') =>
  stringifyJson(readTable(join(scratch({ [name]: content }), name)).map(({ values }) => values))

const PLAIN = 'name,code,amount\n"Zoé, ""Z""",007,1.50\nBo,12,2\n'

test.each([
  ['plain', PLAIN],
  ['with a BOM and CRLF', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\ufeff${PLAIN}`, 'utf16le')],
  ['in Windows-1252', Buffer.from(PLAIN, 'latin1')],
  ['with semicolons', 'name;code;amount\n"Zoé, ""Z""";007;1.50\nBo;12;2'],
  ['with tabs', 'name\tcode\tamount\n"Zoé, ""Z"""\t007\t1.50\nBo\t12\t2\n'],
  ['with a declared delimiter', 'sep=|\nname|code|amount\n"Zoé, ""Z"""|007|1.50\nBo|12|2\n'],
  ['with a title', `Cards for testing\n\n${PLAIN}`],
  ["with a spreadsheet's title", `Cards,,\n,,\n${PLAIN},,\n`],
  ['with spaces and an empty last column', 'name, code, amount,\n "Zoé, ""Z""" , 007, 1.50,\n\nBo, 12, 2,\n'],
])('a table %s', (_, content) => {
  expect(rowsOf(content)).toBe(
    '[{"name":"Zoé, \\"Z\\"","code":"007","amount":1.50},{"name":"Bo","code":"12","amount":2}]',
  )
})

test('a column is text unless all of it is numbers or booleans', () => {
  expect(rowsOf('a,b,c,d,e\n4111111111111111,"1",TRUE,,1e3\n1,2,false,3,"x\ny"\n')).toBe(
    '[{"a":"4111111111111111","b":"1","c":true,"d":"","e":"1e3"},{"a":"1","b":"2","c":false,"d":3,"e":"x\\ny"}]',
  )
  expect(rowsOf('a;b\n1,5;2,5\n3,5;4,5\n')).toBe('[{"a":"1,5","b":"2,5"},{"a":"3,5","b":"4,5"}]')
  expect(rowsOf('card\n0012\n34\n')).toBe('[{"card":"0012"},{"card":"34"}]')
})

test.each([
  ['a,b\n1\n', 'this row has no cell for the column "b"'],
  ['a,b\n1,2,3\n', 'this row has more than 2 cells'],
  ['a,a\n1,2\n', 'the column "a" is repeated'],
  ['a,,c\n1,2,3\n', 'this column has no name'],
  ['a,b\n"1,2\n', 'this quote is never closed'],
  ['a,b\n"1"x,2\n', 'text follows a closing quote'],
  ['card,b\n6.22202E+18,2\n', 'a spreadsheet has rounded this number'],
  ['a,b\n', 'has no rows'],
])('%j is refused', (content, cause) => {
  expect(() => rowsOf(content)).toThrow(cause)
})
