import { createHash, createPublicKey, type KeyObject, X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { isIP, type Socket } from 'node:net'
import { checkServerIdentity, connect, createSecureContext, type SecureContext, type TLSSocket } from 'node:tls'
import { causeOf, errorCode } from '../../../core/diagnostics/diagnostic.ts'
import { readBytes } from '../../../core/fs/files.ts'
import type { Certificate } from '../../../core/message/message.ts'
import { type Attempt, type ConnectionOptions, transportFailure } from '../connection.ts'

/** Starts TLS on a socket, and checks the server's certificate against `host`. */
export async function startTls(
  socket: Socket,
  host: string,
  protocols: string[],
  attempt: Attempt,
): Promise<TLSSocket> {
  const { options } = attempt
  const secure = connect({
    socket,
    servername: isIP(host) ? undefined : host,
    checkServerIdentity: (_, certificate) => checkServerIdentity(host, certificate),
    ALPNProtocols: protocols,
    rejectUnauthorized: !options.insecure,
    secureContext: contextOf(options),
  })
  attempt.owns(secure)
  try {
    await once(secure, 'secureConnect')
  } catch (error) {
    const untrusted = /CERT|UNABLE_TO/.test(errorCode(error))
    const hint = untrusted
      ? 'name the certificate to trust with --cacert, or skip the check with --insecure'
      : undefined
    throw transportFailure(`TLS with ${host} failed: ${causeOf(error)}`, hint)
  }
  if (options.pinnedpubkey) checkPin(secure, options.pinnedpubkey)
  return secure
}

function contextOf({ cacert, cert, key }: ConnectionOptions): SecureContext {
  // The password follows the first colon that is neither escaped nor a Windows drive's.
  const [, name, passphrase] = /^((?:[A-Za-z]:\\)?(?:\\:|[^:])+)(?::(.*))?$/.exec(cert ?? '') ?? []
  const certFile = name?.replaceAll('\\:', ':')
  const certificate = certFile ? readBytes(certFile) : undefined
  const identity = /\.(p12|pfx)$/i.test(certFile ?? '')
    ? { pfx: certificate }
    : { cert: certificate, key: key ? readBytes(key) : certificate }
  const ca = cacert ? readBytes(cacert) : undefined
  try {
    return createSecureContext({ ca, ...identity, passphrase: passphrase ?? '' })
  } catch (error) {
    throw transportFailure(
      `cannot use the client certificate: ${causeOf(error)}`,
      'a password goes after the file name, as in cert.pem:password',
    )
  }
}

const fingerprint = (key: KeyObject): string =>
  `sha256//${createHash('sha256')
    .update(key.export({ type: 'spki', format: 'der' }))
    .digest('base64')}`

function peerOf(socket: TLSSocket): X509Certificate {
  return new X509Certificate(socket.getPeerCertificate().raw)
}

function checkPin(socket: TLSSocket, pin: string): void {
  const actual = fingerprint(peerOf(socket).publicKey)
  const allowed = pin.startsWith('sha256//') ? pin.split(';') : [fingerprint(readPublicKey(pin))]
  if (!allowed.includes(actual))
    throw transportFailure(`the server's public key is not the pinned one: it is ${actual}`)
}

function readPublicKey(file: string): KeyObject {
  const key = readBytes(file)
  try {
    return createPublicKey(key.includes('-----BEGIN') ? key : { key, format: 'der', type: 'spki' })
  } catch {
    throw transportFailure(`${file} holds no public key in PEM or DER`)
  }
}

export function certificateOf(socket: TLSSocket): Certificate {
  const peer = peerOf(socket)
  const oneLine = (name: string | undefined): string =>
    (name ?? '').replace(/^(\w+)=/gm, '$1 = ').replaceAll('\n', ', ')
  return {
    subject: oneLine(peer.subject),
    issuer: oneLine(peer.issuer),
    startDate: new Date(peer.validFrom),
    expireDate: new Date(peer.validTo),
    serialNumber: peer.serialNumber.toLowerCase().replace(/(..)(?=.)/g, '$1:'),
    subjectAltName: peer.subjectAltName,
    pem: peer.toString().trim(),
  }
}
