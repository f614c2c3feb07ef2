import { entryOf } from '../../core/collections.ts'
import { type Json, scalarText, stringifyJson } from '../../core/json/json.ts'
import { withFaithfulCharset } from '../../core/message/charset.ts'
import { type Message, withoutHeaders } from '../../core/message/message.ts'
import { encodeText } from '../../core/text/text.ts'
import { applyEdits, type Edit } from '../edits.ts'
import type { BodyFormat } from '../format.ts'
import { formatOf, possibleFormats } from '../table.ts'
import type { BodyNode, Stretch } from './node.ts'

/** A body's structure, for taking parts of it out or changing them. Every byte around a change stays as it was. */
export class BodyTree {
  readonly format: BodyFormat
  /** Each before those inside it. None for plain text and for bytes. */
  readonly nodes: BodyNode[]
  readonly #message: Message
  readonly #text: string

  constructor(given: Message) {
    const declared = formatOf(given)
    // Bodies are often mislabelled.
    const guessed = declared.structure ? declared : possibleFormats(given).find(({ structure }) => structure)
    this.format = guessed ?? declared
    this.#message = given
    this.#text = declared.structure?.isBinary
      ? given.bytesOrBody().toString('latin1')
      : (withFaithfulCharset(given).textIfAny() ?? '')
    this.nodes = this.format.structure?.nodes(this.#text, given) ?? []
  }

  /** The message without these nodes. A root stays. */
  without(nodes: readonly BodyNode[]): Message {
    const gone = new Set(nodes.filter(({ whole }) => whole))
    const lastKept = new Map<BodyNode[], number>()
    const edits = outermost(gone).map((node): Edit => {
      const { row = [node] } = node
      const kept = entryOf(lastKept, row, () => row.findLastIndex((each) => !gone.has(each)))
      return { ...withSeparator(row, row.indexOf(node), kept), text: '' }
    })
    return this.#edited(edits)
  }

  /** The message with other values in these nodes. */
  replacing(values: ReadonlyMap<BodyNode, Json>): Message {
    const { escape: escapeText = String } = this.format.structure ?? {}
    const edits = outermost(new Set(values.keys())).map((node): Edit => {
      const value = values.get(node) as Json
      const text = node.isTyped ? stringifyJson(value) : escapeText(scalarText(value))
      return { start: node.start, end: node.end, text }
    })
    return this.#edited(edits)
  }

  #edited(edits: readonly Edit[]): Message {
    if (edits.length === 0) return this.#message
    const text = applyEdits(this.#text, edits)
    const { charset } = withFaithfulCharset(this.#message)
    return withBody(
      this.#message,
      this.format.structure?.isBinary ? Buffer.from(text, 'latin1') : encodeText(text, charset),
    )
  }
}

/** A message with another body, which is not compressed. If it gave the length of the old one, it gives that of the new. */
export function withBody(message: Message, body: Buffer): Message {
  const headers = withoutHeaders(message.headers, /^content-(encoding|length)$/i)
  if (message.header('content-length') !== undefined) headers.push(['Content-Length', String(body.length)])
  return message.with({ headers, body })
}

function outermost(nodes: ReadonlySet<BodyNode>): BodyNode[] {
  const isInside = ({ parent }: BodyNode): boolean => parent !== undefined && (nodes.has(parent) || isInside(parent))
  return [...nodes].filter((node) => !isInside(node))
}

/** A member takes the separator after it along, or else, if no member stays behind it, the one before it. */
function withSeparator(row: readonly BodyNode[], index: number, lastKept: number): Stretch {
  const { start, end } = (row[index] as BodyNode).whole as Stretch
  if (index < lastKept) return { start, end: row[index + 1]?.whole?.start ?? end }
  return { start: row[index - 1]?.whole?.end ?? start, end }
}
