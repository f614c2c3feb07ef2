import { describe, expect, test } from 'vitest'
import { exchange, written } from '../../../test/support/inferred.ts'
import { isError } from '../../core/diagnostics/diagnostic.ts'
import { checkExchange } from '../check.ts'

const ref = (name) => ({ $ref: `#/components/schemas/${name}` })
const [string, integer] = [{ type: 'string' }, { type: 'integer' }]
const object = (properties, more = {}) => ({ type: 'object', required: Object.keys(properties), properties, ...more })

const SCHEMAS = {
  Tag: object({ id: integer }, { xml: { name: 'tag' } }),
  Cat: object({ lives: integer }, { xml: { name: 'cat' } }),
  Dog: { type: 'object', properties: { lives: string }, xml: { name: 'dog' } },
  Plain: object({ n: integer }),
  Animal: object({ kind: string }, { discriminator: { propertyName: 'kind' }, xml: { name: 'animal' } }),
  Bird: { allOf: [ref('Animal'), object({ wings: integer })] },
}

/** The faults in each body, after a check that the mock's own answer has none. */
function checker(type, media, openapi = '3.2.0') {
  const content = { [type]: media }
  const post = { requestBody: { content }, responses: { 200: { description: 'OK', content } } }
  const contract = written({ openapi, paths: { '/x': { post } }, components: { schemas: SCHEMAS } })
  const headers = { 'Content-Type': type }
  contract.kept = [exchange('POST /x', 200)]
  expect(contract.faultsIn(contract.madeUp)).toEqual([])
  const faultsOf = ({ request, response }) =>
    checkExchange(contract.api, request, response, { responder: 'provider' })
      .filter(isError)
      .map(({ path }) => path)
  return {
    answer: (text) => faultsOf(exchange('POST /x', 200, text, { answerHeaders: headers })),
    request: (body) => faultsOf({ request: exchange('POST /x', 200, undefined, { body, headers }).request }),
  }
}

const named = (name, schema) => ({ ...schema, xml: { name, ...schema.xml } })
const root = (properties, more) => named('r', object(properties, more))

describe("XML against a document's schema", () => {
  test.each([
    [root({ id: { ...integer, xml: { attribute: true } } }), '<r id="+01"/>', '<r><id>1</id></r>', '/r/@id'],
    [
      root({ on: { type: 'boolean', xml: { name: 'live' } } }),
      '<r><live> 1 </live></r>',
      '<r><on>1</on></r>',
      '/r/live',
    ],
    [root({ n: integer }), '<r><n>1</n></r>', '<r><n>1</n><n>2</n></r>', '/r/n'],
    [root({ n: { type: 'array', items: integer } }), '<r/>', '<r><n>1</n><n>x</n></r>', '/r/n[2]'],
    [
      root({ tags: { type: 'array', xml: { wrapped: true }, items: ref('Tag') } }),
      '<r><tags><tag><id>1</id></tag></tags></r>',
      '<r><tag><id>1</id></tag></r>',
      '/r/tags',
    ],
    [
      root({ a: ref('Tag'), b: ref('Tag') }),
      '<r><a><id>1</id></a><b><id>1</id></b></r>',
      '<r><a><id>1</id></a></r>',
      '/r/b',
    ],
    [
      root({ n: { ...string, xml: { namespace: 'urn:n', prefix: 'p' } } }),
      '<r><n xmlns="urn:n"/></r>',
      '<r><p:n xmlns:p="urn:o"/></r>',
      '/r/n',
    ],
    [
      root({ n: { type: ['integer', 'null'] }, m: string }),
      '<r><n xsi:nil="true"/><m/></r>',
      '<r><n/><m xsi:nil="1"/></r>',
      '/r/m',
    ],
    [
      root({ unit: { ...string, xml: { nodeType: 'attribute' } }, n: { ...integer, xml: { nodeType: 'text' } } }),
      '<r unit="m"><![CDATA[1]]></r>',
      '<r unit="m">x</r>',
      '/r/text()',
    ],
    [root({ unit: { ...string, xml: { attribute: true } } }), '<r unit="m">1</r>', '<r>1</r>', '/r/@unit'],
    [root({ inner: object({ n: integer }, { xml: { nodeType: 'none' } }) }), '<r><n>1</n></r>', '<r/>', '/r/n'],
    [root({ n: string }, { additionalProperties: false }), '<r><n/></r>', '<r><n/><m/></r>', '/r/m'],
    [named('r', { type: 'object', additionalProperties: integer }), '<r><a>1</a></r>', '<r><a>x</a></r>', '/r/a'],
    [
      named('r', { allOf: [ref('Plain'), object({ m: integer })] }),
      '<r><m>1</m><n>1</n></r>',
      '<r><m>1</m></r>',
      '/r/n',
    ],
    [{ oneOf: [ref('Cat'), ref('Dog')] }, '<cat><lives>9</lives></cat>', '<cat><lives>x</lives></cat>', '/cat/lives'],
    [
      root({ pets: { type: 'array', items: { oneOf: [ref('Cat'), ref('Dog')] } } }),
      '<r><dog/><cat><lives>9</lives></cat></r>',
      '<r><dog/><cat/></r>',
      '/r/cat/lives',
    ],
    [root({ n: { oneOf: [integer, { enum: ['none'] }] } }), '<r><n>none</n></r>', '<r><n>1.5</n></r>', '/r/n'],
    [
      ref('Animal'),
      '<animal><kind>Bird</kind><wings>2</wings></animal>',
      '<animal><kind>Bird</kind></animal>',
      '/animal/wings',
    ],
    [{ type: 'array', items: ref('Tag') }, '<any><tag><id>1</id></tag></any>', '<any><tag/></any>', '/any/tag/id'],
    [
      named('r', {
        type: 'array',
        xml: { nodeType: 'element' },
        prefixItems: [named('a', integer), { ...string, xml: { nodeType: 'text' } }],
      }),
      '<r><a>1</a>x</r>',
      '<r><b>1</b>x</r>',
      '/r/b',
    ],
    [ref('Plain'), '<Plain><n>1</n></Plain>', '<Other><n>1</n></Other>', '/Other'],
    [object({ quote: ref('Plain') }), '<quote><n>1</n></quote>', '<quote/>', '/quote/n'],
    [string, '<any><thing/></any>', '<any>', ''],
  ])('%j', (schema, valid, invalid, place) => {
    const { answer, request } = checker('application/xml', { schema })
    expect([answer(valid), request(valid)]).toEqual([[], []])
    expect([answer(invalid), request(invalid)]).toEqual([[`body ${place}`.trim()], [`body ${place}`.trim()]])
  })

  test("a component's name is only a guess at the root where the document says nothing of XML", () => {
    const { answer, request } = checker('text/xml', { schema: ref('Plain') }, '3.0.3')
    expect([answer('<a><n>1</n></a>'), request('<a><n>1</n></a>'), answer('<a/>')]).toEqual([[], [], ['body /a/n']])
  })

  test('and so are the case of its names and the wrappers of its lists', () => {
    const schema = object({ name: string, all: { type: 'array', items: ref('Plain') } })
    const { request } = checker('text/xml', { schema }, '3.0.3')
    const bodies = ['<All/>', '<All><Plain><N>1</N></Plain></All>', '<all><n>1</n></all>', '<All><Plain/></All>']
    expect(bodies.map((all) => request(`<A><Name/>${all}</A>`))).toEqual([[], [], [], ['body /A/All/Plain/n']])
  })

  test('a request without a schema is not read, and an example that is wrong is not served', () => {
    expect(checker('text/xml', {}).request('<oops')).toEqual([])
    expect(checker('text/xml', { schema: ref('Tag'), example: '<wrong/>' }).answer('')).toEqual(['body'])
  })
})

describe("a stream against a document's schema", () => {
  const json = (contentSchema) => ({ ...string, contentMediaType: 'application/json', contentSchema })
  const envelope = object({ data: string }, { properties: { data: string, event: string, retry: integer } })
  const kinds = {
    ...envelope,
    oneOf: [
      { properties: { event: { const: 'a' } } },
      { properties: { event: { const: 'b' }, data: json(ref('Plain')) } },
    ],
  }

  test.each([
    [
      { itemSchema: kinds },
      'event: a\ndata: x\nretry: 5\n\nevent: b\ndata: {"n":\ndata: 1}\n\n',
      'event: b\ndata: {}\n\n',
      'event 1 (b) data $.n',
    ],
    [{ itemSchema: kinds }, '', 'event: c\ndata: x\n\n', 'event 1 (c) event'],
    [
      { itemSchema: object({ data: { anyOf: [json(ref('Plain')), { const: '[DONE]' }] } }) },
      'data: [DONE]\n\n',
      'data: {}\n\n',
      'event 1 data $.n',
    ],
    [
      { schema: ref('Plain') },
      'data: {"n":1}\n\nevent: ping\ndata: 1\n\ndata: [DONE]\n\n',
      'data: {"n":"1"}\n\n',
      'event 1 data $.n',
    ],
    [
      { schema: { type: 'array', items: object({ event: string, data: ref('Plain') }) } },
      'event: a\ndata: {"n":1}\n\n',
      'event: a\ndata: {}\n\n',
      'event 1 (a) data $.n',
    ],
    [
      { schema: object({ data: ref('Plain') }) },
      'data: {"data":{"n":1}}\n\n',
      'data: {"data":{}}\n\n',
      'event 1 data $.data.n',
    ],
  ])('events of %j', (media, valid, invalid, place) => {
    const { answer } = checker('text/event-stream', media)
    expect([answer(valid), answer(invalid)]).toEqual([[], [`body ${place}`]])
  })

  test.each([
    [{ itemSchema: ref('Plain') }],
    [{ 'x-oai-itemSchema': ref('Plain') }],
    [{ schema: ref('Plain') }],
    [{ schema: { type: 'array', minItems: 2, items: ref('Plain') } }],
  ])('lines of %j', (media) => {
    const { answer, request } = checker('application/jsonl', media)
    expect([answer('{"n":1}\n\n{"n":2}'), request('{"n":1}\n{}\n')]).toEqual([[], ['body item 2 $.n']])
  })

  test('a string says nothing of the items, and an array may be each line', () => {
    expect(checker('text/event-stream', { schema: string }).answer('data: {\n\n')).toEqual([])
    expect(checker('application/x-ndjson', { schema: { type: 'array', items: integer } }).answer('[1]\n[2]\n')).toEqual(
      [],
    )
  })
})
