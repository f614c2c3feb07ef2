import type { Socket } from 'node:net'
import { createSecureContext, createServer, type SecureContext, type Server, type TLSSocket } from 'node:tls'
import { causeOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { readBytes } from '../../core/fs/files.ts'
import { Lru } from '../../core/lru.ts'
import type { Project } from '../../project/project.ts'
import { LocalAuthority } from './certificates.ts'
import { rawSocketOf } from './listener.ts'

/** A given certificate, or, with neither, one from the project's own authority for whatever name a client asks. */
export interface TlsFiles {
  cert?: string
  key?: string
}

const LOCAL_NAMES = ['localhost', '127.0.0.1', '::1']
const CACHED_NAMES = 200

/** Ends TLS on connections that were accepted as plain TCP. */
export class TlsTerminator {
  /** The file that clients must trust, unless the certificate was given. */
  readonly authorityFile: string | undefined
  readonly #identityFor: (host: string) => { key: string | Buffer; cert: string | Buffer }
  readonly #contexts = new Lru<string, SecureContext>(CACHED_NAMES)
  readonly #servers = new Lru<string, Server>(CACHED_NAMES)
  readonly #waiting = new WeakMap<object, (secure: TLSSocket) => void>()

  constructor(project: Project, { cert, key }: TlsFiles) {
    if (cert) {
      const identity = { cert: readBytes(cert), key: readBytes(key ?? cert) }
      this.#identityFor = () => identity
    } else {
      const authority = new LocalAuthority(project)
      this.authorityFile = authority.certificateFile
      this.#identityFor = (host) => authority.certify([host, ...LOCAL_NAMES])
    }
    try {
      this.#contextFor('localhost')
    } catch (error) {
      throw new Failure({
        code: 'certificate',
        message: `cannot use the certificate: ${causeOf(error)}`,
        hint: '--cert and --key must be a matching pair, in PEM',
      })
    }
  }

  /** `host` is the name to certify if the client sends none, as it does not for an address. */
  accept(socket: Socket, host: string, ready: (secure: TLSSocket) => void): void {
    this.#waiting.set(socket, ready)
    this.#servers.get(host, () => this.#serverFor(host)).emit('connection', socket)
  }

  #contextFor(host: string): SecureContext {
    return this.#contexts.get(host, () => createSecureContext(this.#identityFor(host)))
  }

  #serverFor(host: string): Server {
    const options = {
      ...this.#identityFor(host),
      ALPNProtocols: ['h2', 'http/1.1', 'http/1.0'],
      SNICallback: (name: string, done: (error: null, context: SecureContext) => void) =>
        done(null, this.#contextFor(name)),
    }
    return createServer(options, (secure) =>
      this.#waiting.get(rawSocketOf(secure.on('error', () => undefined)))?.(secure),
    )
  }
}
