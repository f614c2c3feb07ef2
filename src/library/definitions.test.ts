import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import schema from '../../schemas/mocks.schema.json' with { type: 'json' }
import { MOCK_KEYS } from '../mock/load.ts'
import { GRPC_REQUEST_KEYS, HTTP_REQUEST_KEYS } from '../mock/request/pattern.ts'
import { HTTP_RESPONSE_KEYS, SHARED_RESPONSE_KEYS } from '../mock/response/answer.ts'
import { CALLBACK_KEYS } from '../mock/response/callback.ts'
import { GRPC_RESPONSE_KEYS } from '../mock/response/grpc.ts'

const source = readFileSync(new URL('definitions.ts', import.meta.url), 'utf8')

/** Types are gone when a test runs, so the keys of an interface are read from its text. */
function keysOfInterface(name) {
  const [, parent, body] = new RegExp(`interface ${name}(?: extends (\\w+))? \\{\\n(.*?)^\\}`, 'ms').exec(source)
  return [...(parent ? keysOfInterface(parent) : []), ...body.match(/(?<=^ {2})\w+(?=\??:)/gm)]
}

const KINDS = [
  // Only a recording writes "flow" and "recorded".
  { type: 'MockDefinition', definition: 'mock', read: MOCK_KEYS, untyped: ['flow', 'recorded'] },
  { type: 'RequestPattern', definition: 'request', read: [...HTTP_REQUEST_KEYS, ...GRPC_REQUEST_KEYS] },
  {
    type: 'MockResponse',
    definition: 'response',
    read: [...HTTP_RESPONSE_KEYS, ...GRPC_RESPONSE_KEYS, ...SHARED_RESPONSE_KEYS],
    untyped: ['tokens'],
  },
  { type: 'Callback', definition: 'callback', read: CALLBACK_KEYS },
]

test.each(KINDS)(
  '$type has the keys of the reader and of the JSON Schema',
  ({ type, definition, read, untyped = [] }) => {
    const typed = new Set([...keysOfInterface(type), ...untyped])
    expect(typed, 'the reader').toEqual(new Set(read))
    expect(typed, 'the JSON Schema').toEqual(new Set(Object.keys(schema.$defs[definition].properties)))
  },
)
