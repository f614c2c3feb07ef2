import { expect, test } from 'vitest'
import { markOf } from '../../../../test/support/diff.ts'
import { exchange, recorded } from '../../../../test/support/inferred.ts'
import { diffOpenApi } from '../openapi.ts'

const EVENTS = 'event: delta\ndata: {"text":"a"}\n\nevent: delta\ndata: {"text":"b"}\n\ndata: [DONE]\n\n'
const QUOTE = '<quote xmlns="urn:a" id="1"><price>2.5</price></quote>'
const LINES = '{"id":1}\n{"id":2}\n'

test.each([
  ['text/event-stream', EVENTS, EVENTS.replaceAll('"text"', '"txt"'), /\$\[\*\]\.data\.text was removed/],
  ['text/event-stream', EVENTS, EVENTS.replace('data: [DONE]\n\n', ''), /contains/],
  ['application/x-ndjson', LINES, LINES.replace(/\d/g, 'true'), /\$\[\*\]\.id was integer, and is boolean/],
  ['application/xml', QUOTE, QUOTE.replace('urn:a', 'urn:b'), /XML namespace was urn:a, and is urn:b/],
  ['application/xml', QUOTE, QUOTE.replaceAll('quote', 'offer'), /XML name was quote, and is offer/],
  ['application/xml', QUOTE, QUOTE.replace(' id="1">', '><id>1</id>'), /id/],
])('a change in recorded %s is seen in the inferred documents', (type, before, after, message) => {
  const [old, same, current] = [before, before, after].map(
    (text) => recorded([exchange('GET /x', 200, text, { answerHeaders: { 'Content-Type': type } })]).api,
  )
  expect(diffOpenApi(old, same)).toEqual([])
  const faults = diffOpenApi(old, current).filter((change) => markOf(change) !== '+')
  expect(faults.map((change) => change.message).join()).toMatch(message)
})
