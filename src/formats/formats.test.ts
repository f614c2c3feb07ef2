import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { JsonNumber, scalarText, toPlain } from '../core/json/json.ts'
import { createLimits } from '../core/limits.ts'
import { Message } from '../core/message/message.ts'
import { encodeText, escapeMarkup } from '../core/text/text.ts'
import { oversizeOf } from './oversize.ts'
import { dataOf, FORMATS, formatOf } from './table.ts'
import { mapValues, valuesIn } from './values.ts'

const quote = JSON.stringify
const inJson = (texts) => `{ "n": 1.0,\n\t"a": [${texts.map((text) => quote(text)).join(' , ')}] }\n`

/** For each format: a body that holds some texts under the name "a", in a layout that no writer of ours would keep. */
const SAMPLES = {
  protobuf: { protocol: 'grpc', type: 'application/grpc', write: inJson, data: { n: 1, a: ['x', 'y'] } },
  JSON: { type: 'application/vnd.shop+json', write: inJson, data: { n: 1, a: ['x', 'y'] } },
  form: {
    type: 'application/x-www-form-urlencoded',
    write: (texts) => `n=%7e+1&&${texts.map((text) => `a=${encodeURIComponent(text)}`).join('&')}&flag`,
    data: { n: '~ 1', a: ['x', 'y'], flag: '' },
  },
  multipart: {
    type: 'multipart/form-data; boundary=XYZ',
    write: (texts) =>
      `preamble${texts.map((text) => `\r\n--XYZ \r\ncontent-disposition:form-data; name=a\r\n\r\n${text}`).join('')}\r\n--XYZ--\r\nend`,
    data: { a: ['x', 'y'] },
    hasOwnCharsets: true,
  },
  NDJSON: {
    type: 'application/x-ndjson',
    write: (texts) => `{"n": 1.0}\r\n\n${texts.map((text) => `{"a" : ${quote(text)}}\n`).join('')}`,
    data: [{ n: 1 }, { a: 'x' }, { a: 'y' }],
  },
  'event stream': {
    type: 'text/event-stream',
    write: (texts) =>
      `: hello\n\n${texts.map((text) => `event:e\r\ndata: {"a":\r\ndata:  ${quote(text)}}\r\n\r\n`).join('')}`,
    data: [
      { event: 'e', data: { a: 'x' } },
      { event: 'e', data: { a: 'y' } },
    ],
  },
  XML: {
    type: 'application/soap+xml',
    write: (texts) =>
      `<?xml version='1.0'?><!-- note --><s:r xmlns:s='urn:s'>${texts
        .map(escapeMarkup)
        .map((text, index) => (index % 2 ? `<b  a='${text}'/>` : `<s:a>\n ${text}\n</s:a >`))
        .join('')}</s:r>`,
  },
  text: { type: 'text/plain', write: (texts) => texts.join(), data: 'x,y', isOneValue: true },
}

const message = (type, body, init = {}) =>
  new Message({ headers: [['Content-Type', type]], body: Buffer.from(body), ...init })

/** Texts with every character that some format must escape. They begin with a letter, so none is a document itself. */
const awkwardText = fc
  .array(fc.constantFrom(...'a1 "\'\\<>&=+%;:,{}[]/\né中😀', ']]>', '&amp;', '\n\n'), { maxLength: 8 })
  .map((pieces) => `v${pieces.join('')}z`)
const awkwardTexts = fc.array(awkwardText, { minLength: 1, maxLength: 4 })

test('every format has a sample', () => {
  expect(Object.keys(SAMPLES).sort()).toEqual(FORMATS.map(({ name }) => name).sort())
})

describe.each(FORMATS)('$name', (format) => {
  const { type, protocol, write, data, isOneValue, hasOwnCharsets } = SAMPLES[format.name] ?? {}
  const sample = (texts, init) => message(type, write(texts), { protocol, ...init })
  const isOurs = ({ part, name }) => (isOneValue ? part === 'text' : name === 'a')
  const textsIn = (each) => valuesIn(each).flatMap(([value, place]) => (isOurs(place) ? [value] : []))
  const replacing = (index, replacement) => {
    let count = 0
    return (_, place) => (isOurs(place) && count++ === index ? replacement : undefined)
  }

  test('owns its sample, and gives its data', () => {
    expect(formatOf(sample(['x', 'y']))).toBe(format)
    expect(toPlain(dataOf(sample(['x', 'y'])))).toEqual(data)
  })

  test('shows each value, and a walk that changes nothing gives the same bytes', () => {
    fc.assert(
      fc.property(awkwardTexts, (texts) => {
        expect(textsIn(sample(texts))).toEqual(isOneValue ? [texts.join()] : texts)
        expect(mapValues(sample(texts), (value) => value).body.toString()).toBe(write(texts))
      }),
    )
  })

  test('a changed value reads back, and the others stay', () => {
    fc.assert(
      fc.property(awkwardTexts, awkwardText, fc.nat(), (texts, replacement, choice) => {
        const before = textsIn(sample(texts))
        const index = choice % before.length
        const changed = mapValues(sample(texts), replacing(index, replacement))
        expect(textsIn(changed)).toEqual(before.with(index, replacement))
      }),
    )
  })

  test('every byte around a changed value stays', () => {
    fc.assert(
      fc.property(awkwardTexts, (others) => {
        const rest = isOneValue ? [] : others
        const changed = mapValues(sample(['old', ...rest]), replacing(0, 'new'))
        expect(changed.body.toString()).toBe(write(['new', ...rest]))
      }),
    )
  })

  test('a damaged body is walked without an error, and stays as it is', () => {
    fc.assert(
      fc.property(awkwardTexts, fc.nat(), fc.uint8Array({ maxLength: 3 }), (texts, choice, noise) => {
        const whole = Buffer.from(write(texts))
        const at = choice % whole.length
        const body = Buffer.concat([whole.subarray(0, at), noise, whole.subarray(at + 5)])
        expect(mapValues(message(type, body, { protocol }), (value) => value).body).toEqual(body)
      }),
    )
  })

  test('a compressed body stays so until it is changed', () => {
    const headers = [
      ['Content-Type', type],
      ['Content-Encoding', 'gzip'],
    ]
    const compressed = new Message({ protocol, headers, body: gzipSync(write(['old'])) })
    expect(mapValues(compressed, () => undefined).body).toEqual(compressed.body)
    const changed = mapValues(compressed, replacing(0, 'new'))
    expect(changed.body.toString()).toBe(write(['new']))
    expect(changed.header('content-encoding')).toBeUndefined()
  })

  test.skipIf(hasOwnCharsets).each(['gbk', 'utf-16le'])('a changed body stays in %s', (charset) => {
    const encoded = (texts) => encodeText(write(texts), charset)
    const original = message(`${type}; charset=${charset}`, encoded(['old', '中文']), { protocol })
    const changed = mapValues(original, (value, place) => (isOurs(place) ? value.replace('old', 'new') : undefined))
    expect(changed.body).toEqual(encoded(['new', '中文']))
  })

  test.skipIf(isOneValue)('a body with more values than the limit is too large', () => {
    const limits = createLimits({ maxBodyValues: 200 })
    expect(oversizeOf(sample(['x', 'y'], { limits }))).toBeUndefined()
    expect(oversizeOf(sample(Array(300).fill('x'), { limits }))?.message).toBe('the request body has too many values')
  })
})

describe('nested values', () => {
  const FORM = 'application/x-www-form-urlencoded'
  const inner = (pin) => `{"pin": ${pin}}`
  const NESTINGS = {
    'JSON in a form field': (pin) => message(FORM, `a=1&q=${encodeURIComponent(inner(pin))}`),
    'JSON in a string': (pin) => message('application/json', quote({ q: inner(pin) })),
    'JSON in a string in a string': (pin) => message('application/json', quote([quote([inner(pin)])])),
    'JSON in an element': (pin) => message('text/xml', `<q>${escapeMarkup(inner(pin))}</q>`),
    'JSON in CDATA': (pin) => message('text/xml', `<q><![CDATA[${inner(pin)}]]></q>`),
    'escaped XML in XML': (pin) => message('text/xml', `<q>${escapeMarkup(`<pin>${pin}</pin>`)}</q>`),
    'XML in a string': (pin) => message('application/json', quote({ q: `<r pin="${pin}"/>` })),
    'JSON in a query': (pin) => new Message({ target: `/a?q=${encodeURIComponent(inner(pin))}` }),
  }
  const zeroPin = (_, { name }) => (name === 'pin' ? JsonNumber.of(0) : undefined)
  const namesIn = (...args) => valuesIn(...args).map(([, { name }]) => name)

  test.each(Object.entries(NESTINGS))('%s is changed where it stands, unless that is not wanted', (_, build) => {
    const changed = mapValues(build(1234), zeroPin)
    expect(changed.target + changed.text()).toBe(build(0).target + build(0).text())
    expect(namesIn(build(1234), { nested: false })).not.toContain('pin')
  })

  test('a text comes before its pieces, which are read from what the text has become', () => {
    const seen = []
    mapValues(message('text/xml', '<r><a>old</a></r>'), (value, { part, path, within }) => {
      if (part !== 'header') seen.push({ value, path, within: within?.part })
      return part === 'text' ? value.replace('old', 'new') : undefined
    })
    expect(seen).toEqual([
      { value: '<r><a>old</a></r>', path: [], within: undefined },
      { value: 'new', path: ['r', 'a'], within: 'text' },
    ])
  })

  test('JSON is known under any type, and HTML is not taken for XML', () => {
    for (const type of [FORM, 'text/plain', 'text/xml', 'text/event-stream'])
      expect(valuesIn(message(type, inner(1)), { nested: false }).at(-1)[1], type).toMatchObject({ name: 'pin' })
    expect(namesIn(message('text/html', '<p>hello</p>'))).not.toContain('p')
  })

  test('a CDATA section and an event take any text', () => {
    const put = (original, text) =>
      mapValues(original, (value) => (value === 'old' || value === 'o\nl\nd' ? text : undefined)).text()
    expect(put(message('text/xml', '<a><![CDATA[old]]></a>'), 'x]]>y')).toBe('<a><![CDATA[x]]]]><![CDATA[>y]]></a>')
    expect(put(message('text/event-stream', 'data:old\n\n'), ' a\nb')).toBe('data:  a\ndata: b\n\n')
    expect(put(message('text/event-stream', 'data: o\nid: 1\ndata: l\ndata: d\n\n'), 'x')).toBe('data: x\nid: 1\n\n')
  })

  test('past the limit on values, a text is one value', () => {
    const limits = createLimits({ maxBodyValues: 1000 })
    const body = quote({ texts: Array(100).fill(inner(1)) })
    const names = namesIn(message('application/json', body, { limits }))
    expect(names.filter((name) => name === 'texts')).toHaveLength(100)
    expect(names.filter((name) => name === 'pin').length).toBeGreaterThan(0)
    expect(names.filter((name) => name === 'pin').length).toBeLessThan(20)
  })

  test('a thorough walk finds a bounded number of values in loose text', () => {
    const lines = message('text/plain', 'pin=1\n'.repeat(500), { limits: createLimits({ maxBodyValues: 1000 }) })
    expect(namesIn(lines)).not.toContain('pin')
    expect(namesIn(lines, { thorough: true }).filter((name) => name === 'pin')).toHaveLength(100)
  })

  test('depth is bounded, in texts and in elements', () => {
    const wrapped = (depth) => (depth === 0 ? inner(1) : quote([wrapped(depth - 1)]))
    expect(namesIn(message('application/json', wrapped(4)))).toContain('pin')
    expect(namesIn(message('application/json', wrapped(10)))).not.toContain('pin')
    const deep = valuesIn(message('text/xml', '<a>x'.repeat(50_000)))
    expect(deep.filter(([value]) => scalarText(value) === 'x')).toHaveLength(64)
  })
})
