import { invalid, usageError } from '../core/diagnostic.ts'
import { checkFormatVersion, type Field } from '../core/field.ts'
import type { Json } from '../core/json.ts'
import { placeOf, type Span } from '../core/source.ts'

/** Where a service stands on the mock server, and what becomes of requests that no mock answers. */
export interface ServiceConfig {
  prefix?: string
  host?: string
  port?: number
  upstream?: string
  fallback?: 'schema'
  span?: Span
}

export interface SecretSource {
  /** The environment variable, or the file, that holds it. */
  env?: string
  file?: string
  span: Span
}

export interface EnvironmentConfig {
  services: Map<string, string>
  variables: Map<string, Json>
  secrets: Map<string, SecretSource>
  writes: boolean
  /** For each service, where its provider states are set up. */
  stateUrls: Map<string, string>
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
}

export const CONFIG_KEYS = [
  '$schema',
  'version',
  'services',
  'environments',
  'protoPaths',
  'recording',
  'coverage',
] as const
export const COVERAGE_KEYS = ['threshold', 'enumerable', 'notEnumerable', 'reads'] as const
export const SERVICE_KEYS = ['prefix', 'host', 'port', 'upstream', 'fallback'] as const
export const ENVIRONMENT_KEYS = ['services', 'variables', 'secrets', 'writes', 'stateUrls'] as const

const mapOf = <Item>(field: Field | undefined, read: (item: Field) => Item): Map<string, Item> =>
  new Map(field?.entries().map(([name, item]) => [name, read(item)]))

const textsOf = (field: Field | undefined): string[] => field?.oneOrMany().map((item) => item.text()) ?? []

export function readConfig(root: Field | undefined): Config {
  checkFormatVersion(root?.get('version'))
  const { services, environments, protoPaths, recording, coverage } = root?.members(CONFIG_KEYS) ?? {}
  const { redact, keep } = recording?.members(['redact', 'keep']) ?? {}
  const reserved = environments?.get('mock')
  if (reserved)
    throw reserved.error(
      '"mock" cannot name an environment: --against mock means the mock server',
      'choose another name',
    )
  return {
    services: mapOf(services, readService),
    environments: mapOf(environments, readEnvironment),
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

function readService(field: Field): ServiceConfig {
  const { prefix, host, port, upstream, fallback } = field.members(SERVICE_KEYS)
  if (prefix && !/^\/[^\s?#{}]*$/.test(prefix.text())) throw prefix.wrongType('a path that begins with "/"')
  if (host && !/^[\w.-]+$/.test(host.text())) throw host.wrongType('a host name, with no scheme or port')
  return {
    prefix: prefix?.text().replace(/\/+$/, '') || undefined,
    host: host?.text().toLowerCase(),
    port: port?.integer(0, 65_535),
    upstream: upstream && readAddress(upstream, /^https?:/, 'an http:// or https:// URL'),
    fallback: fallback?.choice(['schema']),
    span: field.keySpan,
  }
}

function readEnvironment(field: Field): EnvironmentConfig {
  const { services, variables, secrets, writes, stateUrls } = field.members(ENVIRONMENT_KEYS)
  return {
    services: mapOf(services, (address) =>
      readAddress(address, SERVICE_ADDRESS, 'an http://, https://, grpc:// or grpcs:// URL without a query'),
    ),
    variables: mapOf(variables, ({ value }) => value),
    secrets: mapOf(secrets, readSecret),
    writes: writes?.boolean() ?? false,
    stateUrls: mapOf(stateUrls, (url) => readAddress(url, /^https?:/, 'an http:// or https:// URL')),
  }
}

export const SERVICE_SCHEMES = /^(https?|grpcs?|rpc):\/\/[^/]/

const SERVICE_ADDRESS = new RegExp(`${SERVICE_SCHEMES.source}[^?#]*$`)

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

function readSecret(field: Field): SecretSource {
  const { env, file } = field.value instanceof Map ? field.members(['env', 'file']) : {}
  if (Boolean(env) !== Boolean(file)) return { env: env?.text(), file: file?.text(), span: field.span }
  // No span, since showing the line would show what may be the secret itself.
  const message = `${placeOf(field.span)}: the secret ${field.name} must say where it is kept`
  throw invalid({ code: 'invalid-value', message, hint: 'write { env: NAME } or { file: path }' })
}
