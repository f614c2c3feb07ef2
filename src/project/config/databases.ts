import { Failure } from '../../core/diagnostics/diagnostic.ts'
import type { Field } from '../../core/source/field.ts'
import { isWebUrl } from '../../core/url/url.ts'
import type { Secrets } from '../../secrets/secrets.ts'
import { readSecretSource, type SecretSource, secretText, whereToPut } from './secret-source.ts'

/** `secret` holds the database's URL, or with a gateway the key that is shared with it. */
export interface DatabaseConfig {
  gateway?: string
  secret: SecretSource
}

export function readDatabase(field: Field): DatabaseConfig {
  if (!field.get('gateway')) return { secret: readSecretSource(field) }
  const key = field.get('key')
  if (!key) throw field.error('a gateway needs its key', 'add key: { env: BOTHWAYS_GATEWAY_KEY }')
  const secret = readSecretSource(key)
  const gateway = field.members(['gateway', 'key']).gateway as Field
  if (!isWebUrl(gateway.text())) throw gateway.wrongType('an http:// or https:// URL')
  return { gateway: gateway.text().replace(/\/+$/, ''), secret }
}

/** The URL or key of a database, which is a secret from now on. */
export function databaseSecret(name: string, config: DatabaseConfig, root: string, secrets: Secrets): string {
  const text = secretText(config.secret, root)
  if (text === undefined) {
    const message = `the ${config.gateway ? 'gateway key' : 'URL'} of the database "${name}" is missing`
    throw new Failure({ code: 'database-setup', message, hint: whereToPut(config.secret) })
  }
  const password = URL.canParse(text) ? new URL(text).password || new URL(text).searchParams.get('password') : ''
  secrets.add(text)
  secrets.addEscaped(password ?? '')
  return text
}
