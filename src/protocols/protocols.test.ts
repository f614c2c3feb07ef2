import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { fromPlain } from '../core/json/json.ts'
import { Message } from '../core/message/message.ts'
import { OpenApi } from '../openapi/api.ts'
import { ProtoSchema } from '../wire/protobuf/schema.ts'
import { carrierOf, PROTOCOLS, protocolOf, statusText } from './table.ts'

const dir = mkdtempSync(join(tmpdir(), 'bothways-protocols-'))
afterAll(() => rmSync(dir, { recursive: true }))

function file(name, text) {
  writeFileSync(join(dir, name), text)
  return join(dir, name)
}

const PET = { type: 'object', required: ['name'], properties: { name: { type: 'string' } } }
const operation = { responses: { 200: { description: 'A pet', content: { 'application/json': { schema: PET } } } } }
const NAMES = ['query GetPet', 'mutation RenamePet', 'GetPet', 'RenamePet']
const shared = { 'x-bothways-operations': Object.fromEntries(NAMES.map((name) => [name, operation])) }
const DOCUMENT = {
  openapi: '3.1.0',
  paths: { '/pets/{id}': { get: operation, put: operation }, '/': { post: shared } },
}
const PROTO = `syntax = "proto3"; package zoo; message Pet { string name = 1; }
  service Pets { rpc GetPet(Pet) returns (Pet); rpc RenamePet(Pet) returns (Pet); }`

const schemas = {
  openapi: new OpenApi(file('openapi.json', JSON.stringify(DOCUMENT)), dir),
  protos: ProtoSchema.load([file('zoo.proto', PROTO)], { root: dir, folder: dir, includes: [] }),
}

const call = (name) => new Message({ protocol: 'grpc', method: 'POST', target: `/zoo.Pets/${name}`, json: new Map() })

const wrongPet = new Message({
  status: 200,
  headers: [['Content-Type', 'application/json']],
  json: fromPlain({ name: 1 }),
})

const post = (type, text, headers = []) =>
  new Message({ method: 'POST', target: '/', headers: [['Content-Type', type], ...headers], body: Buffer.from(text) })

/** The samples of a protocol that names its operations at one path. */
const named = (request, [read, write, unknown] = ['GetPet', 'RenamePet', 'Feed']) => ({
  read: request(read),
  write: request(write),
  unknown: request(unknown),
  readName: read,
  unknownName: unknown,
  notFound: '404',
  wrongAnswer: wrongPet,
})

/** For each protocol: requests that read, write and are in no schema, and what it should make of them. */
const SAMPLES = {
  HTTP: {
    read: new Message({ method: 'GET', target: '/pets/1?full' }),
    write: new Message({ method: 'PUT', target: '/pets/1' }),
    unknown: new Message({ method: 'POST', target: '/cats' }),
    readName: 'GET /pets/{id}',
    unknownName: 'POST /cats',
    notFound: '404',
    wrongAnswer: wrongPet,
  },
  GraphQL: named(
    (name) => post('application/graphql', `${name} { pet }`),
    ['query GetPet', 'mutation RenamePet', 'mutation Feed'],
  ),
  'JSON-RPC': named((method) => post('application/json', JSON.stringify({ jsonrpc: '2.0', id: 1, method }))),
  SOAP: named((name) =>
    post('text/xml', `<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><${name}/></Body></Envelope>`),
  ),
  AWS: named((name) => post('application/x-amz-json-1.0', '{}', [['X-Amz-Target', name]])),
  // It has no wrong answer, since a message that does not fit its type cannot be sent.
  gRPC: {
    read: call('GetPet'),
    write: call('RenamePet'),
    unknown: call('Feed'),
    readName: 'zoo.Pets/GetPet',
    unknownName: 'zoo.Pets/Feed',
    notFound: 'NOT_FOUND',
  },
}

test('every protocol has a sample', () => {
  expect(Object.keys(SAMPLES).sort()).toEqual(PROTOCOLS.map(({ name }) => name).sort())
})

describe.each(PROTOCOLS)('$name', (protocol) => {
  const { read, write, unknown, readName, unknownName, notFound, wrongAnswer } = SAMPLES[protocol.name] ?? {}
  const problem = { code: 'no-mock', message: 'no mock matches', details: ['closest: "a pet"'], hint: 'add one' }

  test('owns its requests', () => {
    for (const request of [read, write, unknown]) expect(protocolOf(request), request.target).toBe(protocol)
    expect(carrierOf(read).carrier).toBe(protocol.carrier)
  })

  test('names an operation, whether or not a schema has it', () => {
    expect(protocol.operation(read, schemas)).toBe(readName)
    expect(protocol.operation(unknown, schemas)).toBe(unknownName)
    expect(protocol.operation(unknown)).toBe(unknownName)
  })

  test('says that a request only reads when that is known', () => {
    expect(protocol.onlyReads(read, schemas)).toBe(true)
    expect(protocol.onlyReads(write, schemas)).toBe(false)
    expect(protocol.onlyReads(unknown, schemas)).toBe(false)
  })

  test('finds an operation only in schemas that have it', () => {
    expect(protocol.declares(schemas, read)).toBe(true)
    expect(protocol.declares(schemas, unknown)).toBe(false)
    expect(protocol.declares({}, read)).toBe(false)
    expect(protocol.sampleAnswer(schemas, unknown, 'seed')).toBeUndefined()
    expect(protocol.check({}, read, wrongAnswer, { responder: 'mock' })).toEqual([])
  })

  test('makes up an answer that is no error, passes its own check, and repeats with its seed', () => {
    const { response } = protocol.sampleAnswer(schemas, read, 'seed')
    expect(response.protocol).toBe(protocol.carrier)
    expect(response.text()).toContain('"name"')
    expect(protocol.isError(response)).toBe(false)
    expect(protocol.httpStatus(response.status)).toBe(200)
    expect(protocol.check(schemas, read, response, { responder: 'mock' })).toEqual([])
    expect(protocol.sampleAnswer(schemas, read, 'seed').response.text()).toBe(response.text())
  })

  test.skipIf(!wrongAnswer)('blames a wrong answer on who gave it', () => {
    expect(protocol.check(schemas, read, wrongAnswer, { responder: 'provider' })).toMatchObject([
      { code: 'contract-violation', blame: 'provider', message: expect.stringContaining(readName) },
    ])
  })

  test.each([400, 404, 500, 501, 503])('a refusal with %i is an error of that meaning, and says why', (status) => {
    const refusal = protocol.refusal(read, status, problem)
    expect(refusal.protocol).toBe(protocol.carrier)
    expect(protocol.isError(refusal)).toBe(true)
    expect(protocol.httpStatus(refusal.status)).toBe(status)
    expect(`${refusal.reason} ${refusal.text()}`).toMatch(/no mock matches.*closest.*add one/s)
  })

  test('names a status as users write it', () => {
    expect(statusText(protocol.refusal(read, 404, problem))).toBe(notFound)
  })
})
