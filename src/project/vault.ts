import { Failure } from '../core/diagnostics/diagnostic.ts'
import { suggest } from '../core/text/words.ts'
import type { Keyring } from '../expr/cipher/cipher.ts'
import { Envelope } from '../expr/cipher/envelope.ts'
import { keyringOf } from './config/ciphers.ts'
import type { Config } from './config/config.ts'

/** A project's ciphers, and the envelopes that are made of them. */
export interface Vault {
  keyring: Keyring
  /** Throws if there is none of this name. */
  envelope(name: string): Envelope
  envelopeOf(service: string | undefined): Envelope | undefined
}

export function openVault(config: Config, root: string, environment: string): Vault {
  const keyring = keyringOf(
    new Map([...config.ciphers, ...(config.environments.get(environment)?.ciphers ?? [])]),
    root,
  )
  const envelopes = new Map(Array.from(config.envelopes, ([name, steps]) => [name, new Envelope(name, steps, keyring)]))
  return {
    keyring,
    envelope(name) {
      const found = envelopes.get(name)
      if (found) return found
      throw noSuchEnvelope(name, envelopes.keys())
    },
    envelopeOf: (service = '') => envelopes.get(config.services.get(service)?.envelope ?? ''),
  }
}

export function noSuchEnvelope(name: string, known: Iterable<string>): Failure {
  const hint = suggest(name, known) ?? 'name it under "envelopes" in bothways.yaml'
  return new Failure({ code: 'cipher-setup', message: `there is no envelope "${name}"`, hint })
}
