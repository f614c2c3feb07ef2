import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import { invalid } from '../../core/diagnostics/diagnostic.ts'
import { readBytes, readSource } from '../../core/fs/files.ts'
import type { Field } from '../../core/source/field.ts'
import { placeOf, type Span } from '../../core/source/source.ts'

export interface SecretSource {
  /** The environment variable, or the file, that holds it. */
  env?: string
  file?: string
  span: Span
}

/** `otherKeys` may stand beside `env` or `file`. */
export function readSecretSource(field: Field, otherKeys: readonly string[] = []): SecretSource {
  const { env, file } = field.get('env') || field.get('file') ? field.members(['env', 'file', ...otherKeys]) : {}
  if (Boolean(env) !== Boolean(file)) return { env: env?.text(), file: file?.text(), span: field.span }
  // No span, since showing the line would show what may be the secret itself.
  const message = `${placeOf(field.span)}: the secret ${field.name} must say where it is kept`
  throw invalid({ code: 'invalid-value', message, hint: 'write { env: NAME } or { file: path }' })
}

/** Undefined if it is not there, or empty. */
export function secretText({ env, file = '' }: SecretSource, root: string): string | undefined {
  const path = resolve(root, file)
  return (env ? process.env[env] : existsSync(path) && readSource(path).text.replace(/\r?\n$/, '')) || undefined
}

/** The same for a key, which need not be text. */
export function secretBytes({ env, file = '' }: SecretSource, root: string): Buffer | undefined {
  const path = resolve(root, file)
  if (!env && !existsSync(path)) return undefined
  const bytes = env ? Buffer.from(process.env[env] ?? '') : readBytes(path)
  return bytes.length > 0 ? bytes : undefined
}

export const whereToPut = ({ env, file }: SecretSource): string =>
  env ? `set the environment variable ${env}` : `put it in the file ${file}`
