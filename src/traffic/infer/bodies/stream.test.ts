import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { Contract, exchange, recorded } from '../../../../test/support/inferred.ts'

const answer =
  (type) =>
  (text, target = '/x') =>
    exchange(`GET ${target}`, 200, text, { answerHeaders: { 'Content-Type': type } })
const events = answer('text/event-stream')
const lines = answer('application/x-ndjson')
const faults = (contract, sample) => contract.faultsIn([sample]).map((text) => text.replace(/.*?(body|header) /, ''))

const START = 'event: start\nid: 1\ndata: {"model":"m"}\n\n'
const DELTA = 'event: delta\ndata: {"text":"a","index":0}\n\n'
const DONE = 'data: [DONE]\n\n'
const CHAT = `${START}: hi\n\n${DELTA}event: ping\ndata: {}\n\n${DELTA}${DONE}`

describe('the schema of an event stream', () => {
  test('has a branch for each kind of event, in a document that stays OpenAPI 3.1', () => {
    const { root } = recorded([events(CHAT)]).api.document
    const media = root.paths['/x'].get.responses[200].content['text/event-stream']
    expect([root.openapi, ...Object.keys(media)]).toEqual(['3.1.0', 'schema', 'x-oai-itemSchema'])
    expect(media['x-oai-itemSchema'].anyOf[0]).toMatchObject({
      required: ['event', 'data', 'id'],
      properties: {
        event: { const: 'start' },
        data: { type: 'string', contentMediaType: 'application/json', contentSchema: { required: ['model'] } },
      },
    })
  })

  test.each([
    [START + DELTA + DELTA.replace('text', 'txt') + DONE, 'event 3 (delta) data $.text is required but missing'],
    [START + DELTA.replace('0', '"0"') + DONE, 'event 2 (delta) data $.index has the wrong type'],
    [START + DELTA + DELTA.replace('}', '') + DONE, 'event 3 (delta) data is not JSON'],
    [START.replace('id: 1\n', '') + DELTA + DONE, 'event 1 (start) id is required but missing'],
    [START + DELTA, 'lacks the closing [DONE]'],
    [START + DELTA + DONE.trim(), 'lacks the closing [DONE]'],
    [START + DELTA.replace('delta', 'chunk') + DONE, 'lacks the event "delta"'],
    ['', 'has too few events'],
  ])('catches %j', (text, fault) => expect(faults(recorded([events(CHAT)]), events(text))).toContain(fault))

  test('allows other events, other line ends, and a feed with other kinds', () => {
    const other = `retry: 5\n\n${START}event: news\ndata: x\n\n${DELTA}${DONE}`.replaceAll('\n', '\r\n')
    expect(faults(recorded([events(CHAT)]), events(other))).toEqual([])
    const feed = (...names) => events(names.map((name) => `event: ${name}\ndata: {"id":1}\n\n`).join(''))
    expect(faults(recorded([feed('created', 'created', 'deleted')]), feed('updated'))).toEqual([])
  })

  test('needs the field that the pieces of a reply have, though its first and last lack it', () => {
    const reply = (...deltas) =>
      events(deltas.map((delta) => `data: ${JSON.stringify({ choices: [delta ?? []].flat() })}\n\n`).join('') + DONE)
    const contract = recorded([reply({ role: 'a' }, { content: 'a' }, { content: 'b' }, {}, null)])
    expect(contract.faultsIn([reply({ role: 'a', content: 'a' }), ...contract.madeUp])).toEqual([])
    expect(faults(contract, reply({ role: 'a' }, { text: 'a' }, null))).toEqual([
      'lacks any event with $.choices[*].content',
    ])
  })

  test('needs the events that belong to the closing one, and not the others that one stream had', () => {
    const named = (...names) => events(names.map((name) => `event: ${name}\ndata: {}\n\n`).join(''))
    const contract = recorded([named('message_start', 'tool', 'text', 'text', 'message_delta', 'message_stop')])
    expect(faults(contract, named('message_start', 'text', 'message_stop'))).toEqual([
      'lacks the event "message_delta"',
    ])
  })

  test('needs nothing of a stream that was cut off', () => {
    expect(faults(recorded([{ ...events(START + DELTA), isEndless: true }]), events(''))).toEqual([])
  })

  test('tells kinds apart by a field of the data', () => {
    const [delta, stop] = ['data: {"type":"delta","text":"a"}\n\n', 'data: {"type":"stop","tokens":1}\n\n']
    const contract = recorded([events(delta + delta + stop)])
    expect(faults(contract, events(delta))).toEqual(['lacks the event with type "stop"'])
    expect(faults(contract, events(delta.replace('text', 't') + stop))).toEqual([
      'event 1 data $.text is required but missing',
    ])
  })
})

describe('the schema of JSON lines', () => {
  const CHANGES = '{"seq":1,"id":"a"}\n{"seq":2,"id":"b"}\n{"last_seq":2}\n'
  const REPLY = '{"text":"a","done":false}\n{"text":"","done":true,"tokens":1}\n'

  test.each([
    [CHANGES, CHANGES.replace('"id":"b"', '"key":"b"'), 'item 2 $.id is required but missing'],
    [CHANGES, CHANGES.replace('"b"}', '"b"'), 'cannot be read'],
    [CHANGES, '{"seq":1,"id":"a"}\n', 'lacks the item with "last_seq"'],
    [REPLY, REPLY.replace(',"tokens":1', ''), 'item 2 $.tokens is required but missing'],
    [REPLY, '{"text":"a","done":false}\n', 'lacks the item with done true'],
    ['1\n2\n', '', 'has too few items'],
  ])('catches %j becoming %j', (before, after, fault) =>
    expect(faults(recorded([lines(before)]), lines(after))).toEqual([fault]),
  )

  test('is also that of a JSON text sequence, and of multipart', () => {
    const sequence = answer('application/json-seq')
    expect(faults(recorded([sequence('\x1e{\n"a":1}\n')]), sequence('\x1e{"a":1}\n\x1e{\n"a":"1"}\n'))).toEqual([
      'item 2 $.a has the wrong type',
    ])
    const parts = (json, end = '--b--') =>
      answer('multipart/mixed; boundary=b')(`--b\r\nContent-Type: application/json\r\n\r\n${json}\r\n${end}`)
    const contract = recorded([parts('{"a":1}')])
    expect(contract.faultsIn(contract.madeUp)).toEqual([])
    expect([parts('{}'), parts('{"a":1}', '')].flatMap((each) => faults(contract, each))).toEqual([
      'part 1 $.a is required but missing',
      'cannot be read',
    ])
  })
})

test('the schema of a stream accepts every sample and its own made-up answers, also after more recordings', () => {
  const fields = {
    type: fc.constantFrom('a', 'b', 'done'),
    n: fc.constantFrom(1, 'x', null),
    m: fc.constantFrom({ k: 1 }, {}, [1]),
    last: fc.constant(1.5),
  }
  const json = fc
    .oneof(fc.record(fields, { requiredKeys: ['type'] }), fc.record(fields, { requiredKeys: [] }))
    .map((value) => JSON.stringify(value))
  const event = fc
    .tuple(
      fc.constantFrom('', '', 'event: a\n', 'event: end\nid: 1\n'),
      fc.oneof({ weight: 6, arbitrary: json }, fc.constantFrom('[DONE]', 'x')),
    )
    .map(([head, data]) => `${head}data: ${data}\n\n`)
  const stream = fc.oneof(
    fc.array(event, { maxLength: 4 }).map((all) => events(all.join(''))),
    fc.array(json, { maxLength: 4 }).map((all) => lines(all.join('\n'), '/y')),
  )
  const recordings = fc.array(fc.array(stream, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 })
  const property = fc.property(recordings, fc.boolean(), (all, widen) => {
    const contract = new Contract()
    for (const traffic of all) expect(contract.record(traffic, widen).faultsIn()).toEqual([])
    expect(contract.faultsIn(contract.madeUp)).toEqual([])
    if (widen) expect(contract.kept).toHaveLength(all.flat().length)
  })
  fc.assert(property, { seed: Number(process.env.FUZZ_SEED ?? 16), numRuns: Number(process.env.FUZZ_RUNS ?? 40) })
})
