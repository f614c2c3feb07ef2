import { uniqueBy } from '../../core/collections.ts'
import { stringifyJson } from '../../core/json/json.ts'
import { formatPairs, type Pair } from '../../core/url/url.ts'
import type { Mock } from '../../mock/mock.ts'
import { readPairs } from '../../mock/request/pairs.ts'
import { curlCommand, grpcurlCommand } from '../../runner/entries/curl.ts'
import type { MockServer } from '../../server/server.ts'
import type { Service } from '../../server/site.ts'

const MOST_HTTP_EXAMPLES = 4
const MOCKS_LOOKED_AT = 200
const LONGEST_BODY = 120

interface Example {
  kind: 'read' | 'write' | 'rpc'
  command: string
}

/** A few requests to try: one of each kind from each source of mocks, as far as there is room. */
export function exampleCommands(server: MockServer): string[] {
  const { workspace, services } = server.engine.site
  const { http, grpc } = server.addresses
  const reachable = services.filter(({ host }) => !host)
  const examples = [
    ...reachable.flatMap(({ name, contract }) => oneOfEachKind(contract?.mocks ?? [], server.urlOf(name), grpc)),
    ...oneOfEachKind(workspace.mocks, http, grpc),
    ...services.flatMap((service) => schemaExample(service, server.urlOf(service.name)) ?? []),
  ]
  const ofHttp = examples.filter(({ kind }) => kind !== 'rpc').slice(0, MOST_HTTP_EXAMPLES)
  const ofGrpc = examples.filter(({ kind }) => kind === 'rpc').slice(0, 1)
  return [...ofHttp, ...ofGrpc].map(({ command }) => command)
}

function oneOfEachKind(mocks: readonly Mock[], baseUrl: string, grpcAddress: string): Example[] {
  const examples = mocks.slice(0, MOCKS_LOOKED_AT).flatMap((mock) => mockExample(mock, baseUrl, grpcAddress) ?? [])
  return uniqueBy(examples, ({ kind }) => kind)
}

/** Whether a mock's pattern says all that a request to it needs. */
function isSelfExplaining({ field, pattern, state }: Mock): boolean {
  const request = field.get('request')
  const hasPlainKeys = (request?.entries() ?? []).every(([key]) => /^(method|path|query|json|exact|grpc)$/.test(key))
  const hasPlaceholder = stringifyJson(request?.value ?? null).includes('{{')
  return hasPlainKeys && !hasPlaceholder && !state?.is && !pattern.rpc?.clientStreams && pattern.pathText !== '*'
}

function mockExample(mock: Mock, baseUrl: string, grpcAddress: string): Example | undefined {
  const { rpc, method = 'POST', pathText } = mock.pattern
  const request = mock.field.get('request')
  const json = request?.get('json')?.value
  const text = json === undefined ? undefined : stringifyJson(json)
  if (!isSelfExplaining(mock) || (text?.length ?? 0) > LONGEST_BODY) return undefined
  const body = text === undefined ? undefined : { bytes: Buffer.from(text), impliedType: 'application/json' }
  const content = { headers: [], cookies: [], body }
  if (rpc) {
    const url = `grpc://${grpcAddress}/${rpc.name}`
    return { kind: 'rpc', command: grpcurlCommand({ method: 'POST', url, ...content }, {}, String) }
  }
  if (!body && method !== 'GET') return undefined
  const pairs = readPairs(request?.get('query')).flatMap(([name, values]) => values.map((value): Pair => [name, value]))
  const query = formatPairs(pairs)
  const url = `${baseUrl}${pathText.replace(/\{.*?\}/g, '1')}${query && `?${query}`}`
  return {
    kind: method === 'GET' ? 'read' : 'write',
    command: curlCommand({ method, url, ...content }, {}, [], String),
  }
}

/** A contract without mocks answers from its schema, where a read without parameters is the simplest to try. */
function schemaExample({ contract }: Service, baseUrl: string): Example | undefined {
  if (contract?.mocks.length !== 0) return undefined
  const operation = contract.openapi?.operations.find(
    ({ method, pathText }) => method === 'GET' && !pathText.includes('{'),
  )
  if (!operation) return undefined
  const path = `${operation.basePaths[0] ?? ''}${operation.pathText.replaceAll("'", '%27')}`
  return { kind: 'read', command: `curl '${baseUrl}${path}'` }
}
