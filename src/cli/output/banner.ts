import { printable } from '../../core/diagnostics/terminal.ts'
import { displayPath } from '../../core/fs/files.ts'
import { stringifyJson } from '../../core/json/json.ts'
import { plural } from '../../core/text/words.ts'
import { formatPairs, type Pair } from '../../core/url/url.ts'
import type { Mock } from '../../mock/mock.ts'
import { readPairs } from '../../mock/request/pairs.ts'
import { curlCommand, grpcurlCommand } from '../../runner/entries/curl.ts'
import type { MockServer } from '../../server/server.ts'
import { describeAddress, type Site } from '../../server/site.ts'
import { columns } from '../help.ts'
import { palettes } from './output.ts'

const MOST_EXAMPLES = 4

export function addressLines(server: MockServer): string[] {
  const { http, grpc, hub = '' } = server.addresses
  const { authorityFile } = server
  const services = server.engine.site.services
    .filter(describeAddress)
    .map(({ name, host }): [string, string] => [name, server.urlOf(name) + (host ? ` (Host: ${host})` : '')])
  return columns([
    ['HTTP', palettes.out.cyan(http)],
    ...services,
    ['gRPC', grpc],
    ['Hub', hub],
    ...(authorityFile ? [['Trust', displayPath(authorityFile)] as [string, string]] : []),
  ])
}

export function describeSite({ workspace: { mocks, contracts } }: Site): string {
  const count = new Set([...mocks, ...contracts.flatMap((contract) => contract.mocks)].map(({ id }) => id)).size
  return `${plural(count, 'mock')} and ${plural(contracts.length, 'contract')}`
}

/** A command that a mock answers, if its pattern says all that the request needs. */
function commandFor({ field, pattern, state }: Mock, base: string, grpc: string): string | undefined {
  const request = field.get('request')
  const json = request?.get('json')?.value
  const isPlain = (request?.entries() ?? []).every(([key]) => /^(method|path|query|json|exact|grpc)$/.test(key))
  const text = json === undefined ? undefined : stringifyJson(json)
  if (
    !isPlain ||
    state?.is ||
    pattern.rpc?.clientStreams ||
    pattern.pathText === '*' ||
    stringifyJson(request?.value ?? null).includes('{{') ||
    (text?.length ?? 0) > 120
  )
    return undefined
  const body = text === undefined ? undefined : { bytes: Buffer.from(text), impliedType: 'application/json' }
  if (pattern.rpc)
    return grpcurlCommand(
      { method: 'POST', url: `grpc://${grpc}/${pattern.rpc.name}`, headers: [], cookies: [], body },
      {},
      String,
    )
  if (!body && pattern.method !== 'GET') return undefined
  const query = formatPairs(
    readPairs(request?.get('query')).flatMap(([name, values]) => values.map((value): Pair => [name, value])),
  )
  const url = `${base}${pattern.pathText.replace(/\{.*?\}/g, '1')}${query && `?${query}`}`
  return curlCommand({ method: pattern.method ?? 'POST', url, headers: [], cookies: [], body }, {}, [], String)
}

/** A few requests to try: one of each kind from each source, as far as there is room. */
function examples(server: MockServer): string[] {
  const { workspace, services } = server.engine.site
  const { http, grpc } = server.addresses
  const sources = [
    ...services
      .filter(({ host }) => !host)
      .map(({ name, contract }) => ({ base: server.urlOf(name), mocks: contract?.mocks ?? [] })),
    { base: http, mocks: workspace.mocks },
  ]
  const commands = sources.flatMap(({ base, mocks }) => {
    const byKind = new Map(
      mocks
        .slice(0, 200)
        .reverse()
        .flatMap((mock) => {
          const command = commandFor(mock, base, grpc)
          return command ? [[mock.pattern.rpc ? 'rpc' : mock.pattern.method === 'GET', command]] : []
        }),
    )
    return [...byKind.values()].reverse()
  })
  const fromSchemas = services.flatMap(({ name, contract }) => {
    const operation =
      contract?.mocks.length === 0
        ? contract.openapi?.operations.find(({ method, pathText }) => method === 'GET' && !pathText.includes('{'))
        : undefined
    return operation
      ? `curl '${server.urlOf(name)}${operation.basePaths[0] ?? ''}${operation.pathText.replaceAll("'", '%27')}'`
      : []
  })
  const all = [...commands, ...fromSchemas]
  const isRpc = (command: string): boolean => command.startsWith('grpcurl')
  return [...all.filter((command) => !isRpc(command)).slice(0, MOST_EXAMPLES), ...all.filter(isRpc).slice(0, 1)].map(
    (command) => `  ${printable(command)}`,
  )
}

/** What `serve` says once it is ready. */
export function bannerOf(server: MockServer): string {
  const { site } = server.engine
  const [tries, { mocks, contracts }] = [examples(server), site.workspace]
  const advice =
    mocks.length + contracts.length === 0
      ? ['', 'There is nothing to serve yet: "bothways init" writes an example.']
      : []
  const portal = ['', `The portal is at ${palettes.out.cyan(server.addresses.hub ?? '')}`]
  const heading = palettes.out.bold(`Serving ${describeSite(site)}`)
  return [
    heading,
    ...addressLines(server),
    ...portal,
    ...(tries.length > 0 ? ['', 'Try:', ...tries] : advice),
    '',
  ].join('\n')
}
