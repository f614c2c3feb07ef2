import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { type Json, scalarsOf, scalarText } from '../../core/json/json.ts'
import { checkFormatVersion, type Field } from '../../core/source/field.ts'
import type { Span } from '../../core/source/source.ts'
import { suggest } from '../../core/text/words.ts'
import type { EnvelopeSteps } from '../../expr/cipher/envelope.ts'
import { type CipherConfig, readCipher } from './ciphers.ts'
import { type DatabaseConfig, readDatabase } from './databases.ts'
import { readEnvelope } from './envelopes.ts'
import { type Guard, readGuard } from './guards.ts'
import { isMachine } from './machine.ts'
import { readSecretSource, type SecretSource } from './secret-source.ts'

/** Where a service stands on the mock server, and what becomes of requests that no mock answers. */
export interface ServiceConfig {
  prefix?: string
  host?: string
  port?: number
  upstream?: string
  fallback?: 'schema'
  /** The envelope that the mocks and cases of its contract use. */
  envelope?: string
  span?: Span
}

/** Where a run receives callbacks, and the server whose `inbox` mocks deliver to it. */
export interface InboxConfig {
  url?: string
  host?: string
  port?: number
  hub?: string
}

export interface EnvironmentConfig {
  services: Map<string, string>
  variables: Map<string, Json>
  secrets: Map<string, SecretSource>
  writes: boolean
  /** For each service, where its provider states are set up. */
  stateUrls: Map<string, string>
  /** For each service, what is posted to before each flow that writes. */
  resetUrls: Map<string, string>
  /** For a service, the one machine that its requests go to. */
  ips: Map<string, string>
  databases: Map<string, DatabaseConfig>
  guards: Guard[]
  /** These replace the project's ciphers of the same names. */
  ciphers: Map<string, CipherConfig>
  inbox?: InboxConfig
}

/** How traffic is turned into targets. Parameters and operations go by the names that `coverage` shows. */
export interface CoverageConfig {
  threshold: number
  enumerable: string[]
  notEnumerable: string[]
  /** Operations that only read, whatever their method or name says. */
  reads: string[]
}

export const MOST_THRESHOLD = 100

export interface Config {
  services: Map<string, ServiceConfig>
  environments: Map<string, EnvironmentConfig>
  /** Further folders in which the imports of .proto files are looked for. */
  protoPaths: string[]
  /** Names or JSON paths that recordings replace besides the usual ones, and those that they leave. */
  recording: { redact: string[]; keep: string[] }
  coverage: CoverageConfig
  ciphers: Map<string, CipherConfig>
  envelopes: Map<string, EnvelopeSteps>
  /** These apply to runs that name no environment. */
  databases: Map<string, DatabaseConfig>
  /** Every file that the configuration names for a secret or a key. */
  secretFiles: string[]
}

export const CONFIG_KEYS = [
  '$schema',
  'version',
  'services',
  'environments',
  'protoPaths',
  'recording',
  'coverage',
  'ciphers',
  'envelopes',
  'databases',
] as const
export const COVERAGE_KEYS = ['threshold', 'enumerable', 'notEnumerable', 'reads'] as const
export const SERVICE_KEYS = ['prefix', 'host', 'port', 'upstream', 'fallback', 'envelope'] as const
export const ENVIRONMENT_KEYS = [
  'services',
  'variables',
  'secrets',
  'writes',
  'stateUrls',
  'resetUrls',
  'ip',
  'databases',
  'guards',
  'ciphers',
  'inbox',
] as const
const INBOX_KEYS = ['url', 'host', 'port', 'hub'] as const

const mapOf = <Item>(field: Field | undefined, read: (item: Field) => Item): Map<string, Item> =>
  new Map(field?.entries().map(([name, item]) => [name, read(item)]))

const textsOf = (field: Field | undefined): string[] => field?.oneOrMany().map((item) => item.text()) ?? []

export function readConfig(root: Field | undefined): Config {
  checkFormatVersion(root?.get('version'))
  const { services, environments, protoPaths, recording, coverage, ciphers, envelopes, databases } =
    root?.members(CONFIG_KEYS) ?? {}
  const { redact, keep } = recording?.members(['redact', 'keep']) ?? {}
  const reserved = environments?.get('mock')
  if (reserved)
    throw reserved.error(
      '"mock" cannot name an environment: --against mock means the mock server',
      'choose another name',
    )
  const ownCiphers = mapOf(ciphers, readCipher)
  const byName = mapOf(environments, readEnvironment)
  const cipherNames = [ownCiphers, ...Array.from(byName.values(), (each) => each.ciphers)].flatMap((map) => [
    ...map.keys(),
  ])
  const steps = mapOf(envelopes, (envelope) => readEnvelope(envelope, cipherNames))
  return {
    services: mapOf(services, (service) => readService(service, [...steps.keys()])),
    environments: byName,
    ciphers: ownCiphers,
    envelopes: steps,
    secretFiles: scalarsOf(root?.value ?? null).flatMap(([value, path]) =>
      path.at(-1) === 'file' && !path.includes('variables') ? scalarText(value) : [],
    ),
    databases: mapOf(databases, readDatabase),
    protoPaths: textsOf(protoPaths),
    recording: { redact: textsOf(redact), keep: textsOf(keep) },
    coverage: readCoverage(coverage),
  }
}

function readCoverage(field: Field | undefined): CoverageConfig {
  const { threshold, enumerable, notEnumerable, reads } = field?.members(COVERAGE_KEYS) ?? {}
  const parameters = (list: Field | undefined): string[] =>
    (list?.oneOrMany() ?? []).map((item) => {
      if (/(^| )(path|query|header|form|body)\./.test(item.text())) return item.text()
      throw item.wrongType('a parameter, such as query.type, body./kind or "GET /books header.X-Tenant"')
    })
  const wrong = reads?.oneOrMany().find((item) => !/^([A-Z]+ \/|[\w.]+\/[\w*]+$)/.test(item.text()))
  if (wrong) throw wrong.wrongType('an operation, such as "POST /search" or shop.Shop/Quote')
  return {
    threshold: threshold?.integer(2, MOST_THRESHOLD) ?? 30,
    enumerable: parameters(enumerable),
    notEnumerable: parameters(notEnumerable),
    reads: textsOf(reads),
  }
}

function readService(field: Field, envelopes: readonly string[]): ServiceConfig {
  const { prefix, host, port, upstream, fallback, envelope } = field.members(SERVICE_KEYS)
  if (envelope && !envelopes.includes(envelope.text()))
    throw envelope.error(`there is no envelope "${envelope.text()}"`, suggest(envelope.text(), envelopes))
  if (prefix && !/^\/[^\s?#{}]*$/.test(prefix.text())) throw prefix.wrongType('a path that begins with "/"')
  if (host && !/^[\w.-]+$/.test(host.text())) throw host.wrongType('a host name, with no scheme or port')
  return {
    prefix: prefix?.text().replace(/\/+$/, '') || undefined,
    host: host?.text().toLowerCase(),
    port: port?.integer(0, 65_535),
    upstream: upstream && readWebAddress(upstream),
    fallback: fallback?.choice(['schema']),
    envelope: envelope?.text(),
    span: field.keySpan,
  }
}

function readEnvironment(field: Field): EnvironmentConfig {
  const { services, variables, secrets, writes, stateUrls, ...more } = field.members(ENVIRONMENT_KEYS)
  const namesIn = (map: Field | undefined): string[] => map?.entries().map(([name]) => name) ?? []
  return {
    services: mapOf(services, (address) =>
      readAddress(address, SERVICE_ADDRESS, 'an http://, https://, grpc:// or grpcs:// URL without a query'),
    ),
    variables: mapOf(variables, ({ value }) => value),
    secrets: mapOf(secrets, (secret) => readSecretSource(secret)),
    writes: writes?.boolean() ?? false,
    stateUrls: mapOf(stateUrls, (url) => readWebAddress(url)),
    resetUrls: mapOf(more.resetUrls, readResetUrl),
    ips: readIps(more.ip, namesIn(services)),
    databases: mapOf(more.databases, readDatabase),
    guards: more.guards?.oneOrMany().map((guard) => readGuard(guard, namesIn(variables))) ?? [],
    ciphers: mapOf(more.ciphers, readCipher),
    inbox: more.inbox && readInbox(more.inbox),
  }
}

export const SERVICE_SCHEMES = /^(https?|grpcs?|rpc):\/\/[^/]/

const SERVICE_ADDRESS = new RegExp(`${SERVICE_SCHEMES.source}[^?#]*$`)

export const isServiceUrl = (text: string): boolean => SERVICE_SCHEMES.test(text) && URL.canParse(text)

/** For an address that was given as an argument. */
export function checkAddress(url: string): void {
  if (/[?#]/.test(url))
    throw usageError("a service's URL cannot have a query", 'paths are added to it, so put parameters in the requests')
}

function readAddress(field: Field, schemes: RegExp, expected: string): string {
  const address = field.text()
  if (!schemes.test(address) || !URL.canParse(address)) throw field.wrongType(expected)
  return address.replace(/\/+$/, '')
}

const readWebAddress = (field: Field): string => readAddress(field, /^https?:/, 'an http:// or https:// URL')

/** It is posted to as it stands, so a slash at its end stays. */
function readResetUrl(field: Field): string {
  readWebAddress(field)
  return field.text()
}

function readInbox(field: Field): InboxConfig {
  const { url, host, port, hub } = field.members(INBOX_KEYS)
  const [publicUrl, hubUrl] = [url, hub].map((each) => each && readWebAddress(each))
  return { url: publicUrl, host: host?.text(), port: port?.integer(0, 65_535), hub: hubUrl }
}

/** Either one machine for all services, or a map from services to their machines. */
function readIps(field: Field | undefined, services: readonly string[]): Map<string, string> {
  const read = (item: Field): string => {
    if (!isMachine(item.text())) throw item.wrongType('an IP address, with or without a port')
    return item.text()
  }
  if (!field) return new Map()
  if (!(field.value instanceof Map)) return new Map(services.map((name) => [name, read(field)]))
  field.members(services)
  return mapOf(field, read)
}
