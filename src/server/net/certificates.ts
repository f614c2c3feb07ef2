import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
  randomBytes,
  sign,
  X509Certificate,
} from 'node:crypto'
import { existsSync, linkSync, rmSync, writeFileSync } from 'node:fs'
import { isIP } from 'node:net'
import { causeOf, Failure } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, readBytes, writeFile } from '../../core/fs/files.ts'
import type { Project } from '../../project/project.ts'

// X.509 is written here by hand, in DER: the libraries for it patch the global Reflect, and we run inside others' tests.

function element(tag: number, ...parts: Buffer[]): Buffer {
  const content = Buffer.concat(parts)
  return Buffer.concat([Buffer.from([tag, ...encodeLength(content.length)]), content])
}

/** A length from 128 up is written after a byte that says how many bytes it takes. */
function encodeLength(length: number): number[] {
  if (length < 0x80) return [length]
  return length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff]
}

const hex = (text: string): Buffer => Buffer.from(text, 'hex')
const sequence = (...parts: Buffer[]): Buffer => element(0x30, ...parts)
const oid = (encoded: string): Buffer => element(0x06, hex(encoded))
const TRUE = hex('0101ff')
const ECDSA_SHA256 = sequence(oid('2a8648ce3d040302'))
const OIDS = {
  commonName: '550403',
  keyId: '551d0e',
  keyUsage: '551d0f',
  altNames: '551d11',
  constraints: '551d13',
  issuerKeyId: '551d23',
  purposes: '551d25',
}
const SERVER_AUTH = '2b06010505070301'
const DAY = 86_400_000
const CA_NAME = 'bothways local CA'

const distinguishedName = (commonName: string): Buffer =>
  sequence(element(0x31, sequence(oid(OIDS.commonName), element(0x0c, Buffer.from(commonName.slice(0, 64))))))
const timeIn = (days: number): Buffer =>
  element(0x17, Buffer.from(`${new Date(Date.now() + days * DAY).toISOString().replace(/\D/g, '').slice(2, 14)}Z`))
const publicPart = (key: KeyObject): Buffer => createPublicKey(key).export({ type: 'spki', format: 'der' })
const keyIdOf = (key: KeyObject): Buffer => createHash('sha256').update(publicPart(key)).digest().subarray(0, 20)
const extension = (id: string, value: Buffer, critical = false): Buffer =>
  sequence(oid(id), ...(critical ? [TRUE] : []), element(0x04, value))
const newKey = (): KeyObject => generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey
const pemOf = (key: KeyObject): string => key.export({ type: 'pkcs8', format: 'pem' }).toString()

function altName(host: string): Buffer {
  if (isIP(host) === 0) return element(0x82, Buffer.from(host))
  if (isIP(host) === 4) return element(0x87, Buffer.from(host.split('.').map(Number)))
  const [head = [], tail = []] = new URL(`http://[${host}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean))
  const groups = [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail]
  return element(0x87, hex(groups.map((group) => group.padStart(4, '0')).join('')))
}

function issue(subject: string, key: KeyObject, issuerKey: KeyObject, days: number, extensions: Buffer[]): string {
  const identifiers = [
    extension(OIDS.keyId, element(0x04, keyIdOf(key))),
    extension(OIDS.issuerKeyId, sequence(element(0x80, keyIdOf(issuerKey)))),
  ]
  const body = sequence(
    element(0xa0, hex('020102')),
    element(0x02, hex('01'), randomBytes(15)),
    ECDSA_SHA256,
    distinguishedName(CA_NAME),
    sequence(timeIn(-1), timeIn(days)),
    distinguishedName(subject),
    publicPart(key),
    element(0xa3, sequence(...extensions, ...identifiers)),
  )
  return new X509Certificate(
    sequence(body, ECDSA_SHA256, element(0x03, hex('00'), sign('sha256', body, issuerKey))),
  ).toString()
}

/** A certificate authority for one project. Clients trust `.bothways/ca.pem`; only the user can read its key. */
export class LocalAuthority {
  readonly certificateFile: string
  readonly #key: KeyObject

  constructor(project: Project) {
    // One file holds both, so that two servers that start together cannot end up with halves of different pairs.
    const keyFile = project.statePath('ca-key.pem')
    this.certificateFile = project.statePath('ca.pem')
    project.prepareState()
    try {
      if (!existsSync(keyFile)) createAuthority(keyFile)
      const pair = readBytes(keyFile)
      this.#key = createPrivateKey(pair)
      writeFile(this.certificateFile, new X509Certificate(pair).toString())
    } catch (error) {
      throw new Failure({
        code: 'certificate',
        message: `cannot use ${displayPath(keyFile)}: ${causeOf(error)}`,
        hint: 'remove it to have a new one made',
      })
    }
  }

  certify(hosts: readonly string[]): { key: string; cert: string } {
    const key = newKey()
    const extensions = [
      extension(OIDS.constraints, sequence(), true),
      extension(OIDS.keyUsage, hex('03020780'), true),
      extension(OIDS.purposes, sequence(oid(SERVER_AUTH))),
      extension(OIDS.altNames, sequence(...[...new Set(hosts)].map(altName))),
    ]
    return { key: pemOf(key), cert: issue(hosts[0] ?? 'localhost', key, this.#key, 365, extensions) }
  }
}

function createAuthority(file: string): void {
  const key = newKey()
  const certificate = issue(CA_NAME, key, key, 3650, [
    extension(OIDS.constraints, sequence(TRUE), true),
    extension(OIDS.keyUsage, hex('03020106'), true),
  ])
  const temporary = `${file}.${randomBytes(4).toString('hex')}.tmp`
  writeFileSync(temporary, pemOf(key) + certificate, { mode: 0o600, flush: true })
  try {
    linkSync(temporary, file)
  } catch (error) {
    if (!existsSync(file)) throw error
  } finally {
    rmSync(temporary)
  }
}
