import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Contract, exchange, recorded, written } from '../../../../test/support/inferred.ts'

const get = (xml, target = '/x') => exchange(`GET ${target}`, 200, xml)
const schemaOf = (contract) => contract.api.operations[0].responses[0].content[0].schema
const faults = (contract, xml) => contract.faultsIn([get(xml)]).map((text) => text.replace(/.*?body /, ''))

const ORDER = `<order xmlns="urn:shop" id="7"><placed>2024-02-28T10:00:00Z</placed><paid>true</paid><zip>12345</zip>
  <total currency="EUR">12</total><lines><line><sku>1</sku><quantity>2</quantity></line></lines><note/></order>`

describe('the schema of XML', () => {
  test('is standard OpenAPI', () => {
    expect(schemaOf(recorded([get(ORDER)]))).toMatchObject({
      xml: { name: 'order', namespace: 'urn:shop' },
      required: ['id', 'placed', 'paid', 'zip', 'total', 'lines', 'note'],
      properties: {
        id: { xml: { attribute: true }, type: 'string' },
        placed: { format: 'date-time' },
        paid: { type: 'boolean' },
        total: { properties: { currency: { xml: { attribute: true } }, '#text': { type: 'number' } } },
        lines: { type: 'array', xml: { wrapped: true }, items: { xml: { name: 'line' } } },
      },
    })
  })

  test.each([
    ['<paid>true</paid>', '', '/order/paid is required but missing'],
    ['true', '1', '/order/paid has the wrong type'],
    [' id="7"', '', '/order/@id is required but missing'],
    ['>12<', '>twelve<', '/order/total/text() has the wrong type'],
    ['>12<', '><', '/order/total/text() is required but missing'],
    ['2024-02-28T10:00:00Z', '1709114400', '/order/placed has the wrong format'],
    ['</line>', '</line><line><sku>2</sku></line>', '/order/lines/line[2]/quantity is required but missing'],
    [/\bline\b/g, 'row', '/order/lines/row is not the expected element'],
    [/order/g, 'purchase', '/purchase is not the expected element'],
    ['urn:shop', 'urn:shop:2', '/order is not the expected element'],
    ['<zip>12345</zip>', '<zip xsi:nil="true"/>', '/order/zip has the wrong type'],
    ['<zip>12345</zip>', '<zip><code>1</code></zip>', '/order/zip has the wrong type'],
    ['</order>', '', 'cannot be read'],
  ])('catches %s becoming "%s"', (before, after, fault) => {
    expect(faults(recorded([get(ORDER)]), ORDER.replace(before, after))).toEqual([fault])
  })

  test.each([
    ['no item', ORDER, ORDER.replace(/<line>.*<\/line>/, '')],
    [
      'an id with letters, and a fraction',
      ORDER,
      ORDER.replace('"7"', '"a7"').replace('12345', 'N1').replace('>12<', '>1.5<'),
    ],
    ['a text where there was none', ORDER, ORDER.replace('<note/>', '<note>Hi</note>')],
    ['another prefix', ORDER, ORDER.replace(/<(\/?)/g, '<$1s:').replace('xmlns', 'xmlns:s')],
    ['another order, and new nodes', '<a><b>x</b><c>1</c></a>', '<a z="1"><new/><c y="2">1</c><b>x</b></a>'],
    [
      'two where there was one',
      '<book><author>A</author><n>1</n></book>',
      '<book><author>A</author><author>B</author><n>1</n></book>',
    ],
    [
      'a search without results',
      '<ListResult><Name>a</Name><Contents><Key>k</Key><Size>1</Size></Contents></ListResult>',
      '<ListResult><Name>a</Name></ListResult>',
    ],
    ['a last page', '<p><n>1</n><NextToken>abc</NextToken></p>', '<p><n>1</n></p>'],
    [
      'a namesake in another namespace',
      '<c><link>https://a.test/</link></c>',
      '<c><a:link xmlns:a="urn:a"/><link>https://a.test/</link></c>',
    ],
    ['other markup in prose', '<p><d>a <b>b</b></d></p>', '<p><d><i>c</i></d></p>'],
  ])('allows %s', (_, before, after) => expect(faults(recorded([get(before)]), after)).toEqual([]))

  test('stops where it would be too deep or too wide to read', () => {
    const wide = Array.from({ length: 400 }, (_, index) => `<n${index}/>`).join('')
    const contract = recorded([get(`<r><wide>${wide}</wide>${'<a>'.repeat(400)}${'</a>'.repeat(400)}</r>`)])
    expect([contract.faultsIn(), schemaOf(contract).properties.wide]).toEqual([[], {}])
  })

  test('requires a record that stands beside the list of a result', () => {
    const result = (owner) => `<ListBooksResult>${owner}<Books/></ListBooksResult>`
    expect(faults(recorded([get(result('<Owner><id/><name/></Owner>'))]), result(''))).toHaveLength(1)
  })

  test('checks each repeat of an element that came once', () => {
    expect(faults(recorded([get('<a><n>1</n><m/></a>')]), '<a><n>1</n><n>x</n><m/></a>')).toEqual([
      '/a/n[2] has the wrong type',
    ])
  })

  test('requires of a request only what ten have had', () => {
    const post = (body) => exchange('POST /x', 204, undefined, { body })
    const sent = Array.from({ length: 10 }, (_, index) => post(`<a><n>${index}</n></a>`))
    expect([9, 10].map((count) => recorded(sent.slice(0, count)).faultsIn([post('<a/>')]).length)).toEqual([0, 1])
  })

  test('tells the operations of SOAP apart', () => {
    const envelope = (body) =>
      `<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>${body}</s:Body></s:Envelope>`
    const call = (name, answer) =>
      exchange('POST /soap', 200, envelope(answer), { body: envelope(`<${name} xmlns="urn:q"/>`) })
    const rate = '<GetRateResponse xmlns="urn:q"><rate>1.5</rate></GetRateResponse>'
    const contract = recorded([call('GetRate', rate)], [call('Ping', '<PingResponse xmlns="urn:q"/>')])
    expect(contract.faultsIn([...contract.kept, ...contract.madeUp])).toEqual([])
    expect(contract.faultsIn([call('GetRate', rate.replace('1.5', 'x')), call('Ping', rate)]).join('\n')).toMatch(
      /GetRateResponse\/rate has the wrong type\n.*\/Envelope\/Body\/PingResponse is required/,
    )
  })

  test('gives way to other data, and reports a change to the same request', () => {
    const contract = recorded([get('<a><n>1</n><m>2</m></a>')], [get('<a><n>x</n></a>', '/x?b'), get('<b/>', '/x?c')])
    expect([contract.drift, contract.faultsIn()]).toEqual([[], []])
    expect(schemaOf(contract).anyOf.map(({ required }) => required)).toEqual([['n'], undefined])
    expect(contract.record([get('<a/>')]).drift).toEqual([expect.stringContaining('/a/n is required')])
  })

  test('is not asked for of a service whose XML never parsed', () => {
    const old = { responses: { 200: { description: 'OK', content: { 'application/xml': {} } } } }
    const contract = written({ openapi: '3.1.0', 'x-bothways-inferred': true, paths: { '/x': { get: old } } })
    expect([faults(contract, '<any/>'), faults(contract, '<oops')]).toEqual([[], ['cannot be read']])
    const empty = exchange('GET /x', 200, undefined, { answerHeaders: { 'Content-Type': 'application/xml' } })
    expect(contract.faultsIn([empty])).toEqual([expect.stringContaining('body is required')])
    expect(contract.record([get('<a>R&D</a>')]).faultsIn()).toEqual([])
    expect(recorded([get('<a>R&D</a>')]).faultsIn()).toEqual([])
  })

  test('accepts every sample and its own made-up answers, also after more recordings', () => {
    const text = fc.constantFrom('', '', '1', '1.5', 'x', 'true', '2024-02-28', '2024-02-28 10:00', ' ')
    const attributes = fc.subarray([' id="1"', ' n="2"', ' p:n=""', ' xsi:nil="true"', ' xmlns="urn:d"'], {
      maxLength: 2,
    })
    const { element } = fc.letrec((tie) => ({
      content: fc.oneof(
        { maxDepth: 3 },
        text,
        fc
          .array(fc.oneof(tie('element'), tie('element'), tie('element'), text), { maxLength: 3 })
          .map((all) => all.join('')),
      ),
      element: fc
        .tuple(fc.constantFrom('n', 'n', 'item', 'items', 'p:n'), attributes, tie('content'))
        .map(([name, own, content]) => `<${name}${own.join('')}>${content}</${name}>`),
    }))
    const document = fc
      .tuple(fc.constantFrom('r', 'r', 'p:r'), fc.array(element, { maxLength: 3 }))
      .map(([name, all]) => get(`<${name} xmlns:p="urn:p">${all.join('')}</${name}>`))
    const recordings = fc.array(fc.array(document, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 })
    const property = fc.property(recordings, fc.boolean(), (all, widen) => {
      const contract = new Contract()
      for (const traffic of all) expect(contract.record(traffic, widen).faultsIn()).toEqual([])
      expect(contract.faultsIn(contract.madeUp.slice(0, 1))).toEqual([])
      if (widen) expect(contract.kept).toHaveLength(all.flat().length)
    })
    fc.assert(property, { seed: Number(process.env.FUZZ_SEED ?? 16), numRuns: Number(process.env.FUZZ_RUNS ?? 40) })
  })
})
