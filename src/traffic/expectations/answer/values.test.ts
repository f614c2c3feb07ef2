import { expect, test } from 'vitest'
import { scalarText } from '../../../core/json/json.ts'
import { Message } from '../../../core/message/message.ts'
import { Source } from '../../../core/source/source.ts'
import { evaluateExpression } from '../../../expr/evaluate.ts'
import { parseExpression } from '../../../expr/parse/expression.ts'
import { Reader } from '../../../expr/parse/reader.ts'
import { toJson } from '../../../expr/value.ts'
import { withXPath } from '../../../expr/xpath/engine.ts'
import { queryText } from '../expectation.ts'
import { bodyOf } from './body.ts'
import { nodesOf } from './values.ts'

/** Every header of an answer and every value of its body, lists and objects too, each before what it holds. */
function* answerValues(response) {
  for (const [name, value] of [...response.headers, ...response.trailers])
    yield { value, query: queryText('header', name) }
  const body = bodyOf(response)
  const text = body ? undefined : response.textIfAny()
  if (text) yield { value: text, query: 'body' }
  if (!body) return
  for (const [value, path] of nodesOf(body.root)) {
    const query = body.kind === 'xml' && path.length === 0 ? undefined : body.queryOf(path)
    if (query !== undefined) yield { value, query }
  }
}

const SOAP =
  '<s:Envelope xmlns:s="urn:s"><s:Body><Got xmlns="urn:g"><Price s:unit="EUR">5</Price></Got></s:Body></s:Envelope>'

test.each([
  ['application/json', '{"a b":{"it\'s":"x"},"list":[1,{"n":"{{y}}"}]}', ['x', '1', '{{y}}']],
  ['application/xml', '<R xmlns="urn:r"><K id="7">a&amp;b</K><K><![CDATA[<c>]]></K></R>', ['7', 'a&b', '<c>']],
  ['text/xml', SOAP, ['EUR', '5']],
  ['application/x-www-form-urlencoded', 'xa=1&a=b+c%26', ['1', 'b c&']],
  ['application/x-ndjson', '{"a":1}\n{"a":2}\n', ['1', '2']],
  ['application/json-seq', '\x1e{"a":1}\n\x1e{"a":2}\n', ['1', '2']],
  ['text/event-stream', ': hi\n\nevent: a\ndata: {"n":1}\n\ndata: two\r\n\r\n', ['1', 'two']],
  ['text/plain', 'hello', ['hello']],
])('each value of %s is what its query gives', async (type, text, expected) => {
  const message = new Message({ status: 200, headers: [['Content-Type', type]], body: Buffer.from(text) })
  const scalars = [...answerValues(message)].filter(({ value }) => !(value instanceof Map || Array.isArray(value)))
  const queries = await withXPath(() =>
    scalars.map(({ query }) => parseExpression(Reader.ofHurl(new Source('', query)))),
  )
  const found = queries.map((query) => evaluateExpression(query, { message, variables: new Map() }) ?? null)
  expect(scalars.map(({ value }) => scalarText(value))).toEqual([type, ...expected])
  expect(found.map((value) => scalarText(toJson(value)))).toEqual([type, ...expected])
})
