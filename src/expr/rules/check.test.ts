import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import { Reader } from '../parse/reader.ts'
import { printRule } from '../print.ts'
import { checkRule } from './check.ts'
import { parseRule } from './parse.ts'

const message = new Message({
  body: Buffer.from(`{"createTime": 1700000000, "updateTime": 1700000001, "bookId": "123456", "none": [], "nothing": null,
    "datas": [{"bookId": "123456", "price": 5, "cost": 3}, {"bookId": "it's", "price": 9, "cost": 9}], "sizes": [1, 2, 3],
    "shelf": {"length": 90}, "big": 9007199254740993, "sum": 12345678901234567890.11, "from": "999", "to": "1000",
    "early": "2026-01-01T10:00:00+09:00", "late": "2026-01-01T02:00:00Z", "a b": 1}`),
})
const parse = (text) => parseRule(Reader.ofHurl(new Source('t', text)))
const check = (text) => checkRule(parse(text), { message, variables: new Map([['id', "it's"]]) })

test.each([
  '$.updateTime > $.createTime',
  '$.bookId == ["123456"]',
  '$.datas.length > [0]',
  '$.datas[?(@.bookId=="123456")] > [0]',
  '$.datas[?(@.bookId=="123456")] == [1]',
  '$.datas[?(@.bookId == "x")] == [0]',
  '$.datas[?(@.bookId == "x")] == []',
  '$.datas[?@.price > 1].length == [2]',
  "$.datas[?@.bookId == '{{id}}'].price == [9]",
  '$.datas[1].bookId == ["{{id}}"]',
  '$.datas[1].bookId == {{id}}',
  '$.datas == [2]',
  '$.none == [0]',
  '$.none == []',
  '$.none.length == 0',
  '$.nothing == [null]',
  '$.sizes == [1, 2, 3.0]',
  '$.sizes != [1, 2]',
  '$.sizes > [0]',
  '$.sizes[?@ > 1] < [3, 4]',
  '$.datas[*].price >= $.datas[*].cost',
  '$.updateTime > $.sizes',
  '$.shelf.length == [90]',
  '$.bookId.length == [6]',
  '$.big > [9007199254740992]',
  '$.sum < [12345678901234567890.12]',
  '$.from < $.to',
  '$.early < $.late',
  "$['a b'] <= [1]",
])('%s holds, and prints as written', (text) => {
  expect(check(text)).toBeUndefined()
  expect(printRule(parse(text))).toBe(text)
})

test.each([
  ['$.updateTime<$.createTime', '', '$.updateTime = [1700000001]', '$.createTime = [1700000000]'],
  ['$.bookId == [123456]', '', '$.bookId = ["123456"]', '[123456]'],
  ['$.datas[?(@.bookId=="x")] > [0]', '', '$.datas[?(@.bookId=="x")] = 0 objects: []', '[0]'],
  ['$.sizes > [1]', ': at index 0, 1 is not > 1', '$.sizes = [1,2,3]', '[1]'],
  ['$.sizes > [0, 0]', ': 3 items cannot be paired with 2', '$.sizes = [1,2,3]', '[0,0]'],
  ['$.nothing < [1]', ': null and 1 have no order', '$.nothing = [null]', '[1]'],
  ['$.from < ["N/A"]', ': "999" and "N/A" have no order', '$.from = ["999"]', '["N/A"]'],
  [
    '$.late < ["31/01/2024"]',
    ': "2026-01-01T02:00:00Z" and "31/01/2024" have no order',
    '$.late = ["2026-01-01T02:00:00Z"]',
    '["31/01/2024"]',
  ],
  ['$.none > ["a"]', ': there is nothing to compare', '$.none = []', '["a"]'],
  ['$.nope == $.nor', ': a path selects nothing', '$.nope = nothing', '$.nor = nothing'],
])('%s fails, and shows both sides', (text, cause, left, right) => {
  expect(check(text)).toMatchObject({ message: `rule failed${cause}`, details: [`left:  ${left}`, `right: ${right}`] })
})

test.each([
  '$.nope != ["x"]',
  '$.nope == []',
  '$.nope == [0]',
  '$.nope < [5]',
  '$.nope.length == [0]',
  '$.nope[?@.a] == [0]',
  '$.datas[*].nope < [5]',
  '$.bookId != $.nope',
  '$.datas[?@.bookId == "x"] != ["y"]',
  '$.datas[?@.a] == $.datas[?@.b]',
])('%s selects nothing, and does not pass by accident', (text) => {
  expect(check(text)?.code).toBe('rule-failed')
})

test.each([
  ['$.a = [1]', 'expected a comparison'],
  ['$.a > paid', 'expected a path or a list'],
  ['$.a[ > [1]', 'invalid JSONPath'],
])('%s does not parse', (text, cause) => {
  expect(() => parse(text)).toThrow(cause)
})
