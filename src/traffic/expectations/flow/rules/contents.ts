// A file that the flow uploaded is downloaded byte for byte: whole, joined from its parts, or a range of it.
import { createHash } from 'node:crypto'
import { entryOf } from '../../../../core/collections.ts'
import { valueAt } from '../../../../core/json/pointer.ts'
import { partsIfAny } from '../../../../formats/multipart.ts'
import { hasMarker } from '../../../../hurl/build.ts'
import { holdsStandIn } from '../../../../secrets/credentials.ts'
import { withQuotedMarkers } from '../../../flows/quoted-markers.ts'
import { bodyOf } from '../../answer/body.ts'
import { scopeOf } from '../../answer/scopes.ts'
import { operandText } from '../../expectation.ts'
import { type Exchange, type Learnt, learnt } from '../exchange.ts'
import { mayBeExpected } from '../sent.ts'
import { SENT } from './echoes.ts'
import { writtenBy } from './read-back.ts'

interface Upload {
  bytes: Buffer
  source: Exchange
  /** For a text with variables in it. */
  template?: string
}

/** A shorter body may be another's by chance, unless it was written to the same path. */
const LEAST_TELLING_BYTES = 8
const LONGEST_SHOWN = 120
const MOST_PARTS = 100
const RANGE = /^bytes (\d+)-(\d+)\//

const digestOf = (bytes: Buffer): string => createHash('sha256').update(bytes).digest('hex')

export class Uploads {
  readonly #byPath = new Map<string, Upload[]>()
  readonly #byDigest = new Map<string, Upload>()

  note(source: Exchange): void {
    if (!source.changes || source.hasFailed || !source.isPlainHttp) return
    for (const bytes of filesInFields(source)) this.#byDigest.set(digestOf(bytes), { bytes, source })
    for (const upload of uploadsOf(source)) {
      const atPath = entryOf(this.#byPath, source.request.path, () => [])
      if (atPath.push(upload) > MOST_PARTS) atPath.shift()
      if (upload.bytes.length >= LEAST_TELLING_BYTES) this.#byDigest.set(digestOf(upload.bytes), upload)
    }
  }

  downloaded(exchange: Exchange): Learnt[] {
    const { response, body } = exchange
    if (body || response.body.length === 0 || this.#byPath.size + this.#byDigest.size === 0) return []
    const uploads = this.#uploadsIn(exchange)
    const last = uploads.at(-1)
    if (!last) return []
    const evidence = last.source.step === exchange.step ? SENT : writtenBy(last.source)
    const [range] = RANGE.exec(response.header('content-range') ?? '') ?? []
    return [
      ...learnt(contentIs(exchange, last.template), evidence, ...uploads.map(({ source }) => source.step)),
      ...learnt(range && `header "Content-Range" startsWith ${operandText(range)}`, 'the request asked for this range'),
    ]
  }

  /** The uploads that make up an answer. An earlier version at the same path is a stale answer, which the next run need not get. */
  #uploadsIn({ request, response }: Exchange): Upload[] {
    const bytes = response.bytesOrBody()
    const atPath = this.#byPath.get(request.path)
    if (!atPath) return [this.#byDigest.get(digestOf(bytes)) ?? []].flat()
    const [range, from, to] = RANGE.exec(response.header('content-range') ?? '') ?? []
    const makeUp = (uploads: Upload[]): boolean => {
      if ((range || uploads.length > 1) && uploads.some(({ template }) => template !== undefined)) return false
      const whole = Buffer.concat(uploads.map((upload) => upload.bytes))
      return (range ? whole.subarray(Number(from), Number(to) + 1) : whole).equals(bytes)
    }
    return [atPath.slice(-1), atPath].find(makeUp) ?? []
  }
}

/** JSON, XML and forms are compared field by field, since a service may write them anew. */
function uploadsOf(source: Exchange): Upload[] {
  const { request, step } = source
  const files = partsIfAny(request).filter(({ filename }) => filename !== undefined)
  const written = step.request.textOrEscapes() ?? ''
  if (files.length > 0) return hasMarker(written) ? [] : files.map(({ content }) => ({ bytes: content.body, source }))
  const bytes = request.bytesOrBody()
  if (bytes.length === 0 || bodyOf(request) || holdsStandIn(bytes.toString('latin1'))) return []
  if (!hasMarker(written)) return [{ bytes, source }]
  const isComparable = mayBeExpected(request.textIfAny() ?? '') && !/_new(Uuid|Date)_/.test(written)
  return isComparable ? [{ bytes, source, template: written }] : []
}

/** A field may hold a whole file, as text or in base64, which another path then gives out raw. */
function filesInFields({ request, step }: Exchange): Buffer[] {
  const texts = scopeOf(bodyOf(request)).fields.filter(({ name }) =>
    /\b(content|data|body|text|file|blob|base 64)$/.test(name),
  )
  const written = texts.length > 0 ? bodyOf(withQuotedMarkers(step.request))?.root : undefined
  return texts
    .filter(({ path, text }) => valueAt(written, path) === text && !holdsStandIn(text))
    .flatMap(({ text }) => [
      Buffer.from(text),
      ...(/^[A-Za-z\d+/]+={0,2}$/.test(text) ? [Buffer.from(text, 'base64')] : []),
    ])
    .filter((bytes) => bytes.length >= LEAST_TELLING_BYTES && !holdsStandIn(bytes.toString('latin1')))
}

function contentIs({ response }: Exchange, template: string | undefined): string {
  if (template !== undefined) return `body == ${operandText(template)}`
  const bytes = response.bytesOrBody()
  const text = bytes.toString('latin1')
  if (bytes.length > LONGEST_SHOWN) return `sha256 == hex,${digestOf(bytes)};`
  return /^[ -~\t\r\n]*$/.test(text) ? `body == ${operandText(text)}` : `bytes == hex,${bytes.toString('hex')};`
}
