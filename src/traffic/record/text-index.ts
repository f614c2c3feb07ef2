import { valuesIn } from '../../formats/values.ts'
import { TRACEABLE_LENGTH } from '../../secrets/strength.ts'
import type { Recorded } from '../recorded.ts'
import { hashAt } from '../redact/traces.ts'

const BLOCK_CHARACTERS = 65_536

/** The texts of some exchanges in a row, with a bit for each run of characters that any of them has. */
class Block {
  readonly texts = new Map<number, string>()
  readonly #bits: Uint8Array
  #room: number

  constructor(characters: number) {
    this.#bits = new Uint8Array(characters)
    this.#room = characters
  }

  hasRoomFor(text: string): boolean {
    return text.length <= this.#room
  }

  add(position: number, text: string): void {
    this.texts.set(position, text)
    this.#room -= text.length
    for (let at = 0; at + TRACEABLE_LENGTH <= text.length; at++) {
      const hash = hashAt(text, at)
      const byte = (hash >>> 3) % this.#bits.length
      this.#bits[byte] = (this.#bits[byte] ?? 0) | (1 << (hash & 7))
    }
  }

  /** A no is certain. Tokens of one kind begin alike, so their ends are tried first. */
  mayHold(text: string): boolean {
    for (let at = text.length - TRACEABLE_LENGTH; at >= 0; at--) {
      const hash = hashAt(text, at)
      if (((this.#bits[(hash >>> 3) % this.#bits.length] ?? 0) & (1 << (hash & 7))) === 0) return false
    }
    return true
  }
}

/** Tells which of a recording's exchanges hold a text, without reading them all again for each new secret. */
export class TextIndex {
  readonly #blocks: Block[] = []

  add(position: number, recorded: Recorded): void {
    const text = allTextOf(recorded)
    let block = this.#blocks.at(-1)
    if (!block?.hasRoomFor(text)) {
      block = new Block(Math.max(BLOCK_CHARACTERS, text.length))
      this.#blocks.push(block)
    }
    block.add(position, text)
  }

  /** The positions of the exchanges that held any of these texts when they were added. */
  holding(wanted: readonly string[]): number[] {
    return this.#blocks.flatMap((block) => {
      const possible = wanted.filter((text) => block.mayHold(text))
      if (possible.length === 0) return []
      const holders = [...block.texts].filter(([, text]) => possible.some((each) => text.includes(each)))
      return holders.map(([position]) => position)
    })
  }
}

/** An exchange as it is written, and those of its values that are written in another way. */
function allTextOf({ request, response, name = '', tokens = '' }: Recorded): string {
  const texts = [request, ...(response ? [response] : [])].flatMap((message) => {
    const body = message.bytesOrBody().toString('latin1')
    const values = valuesIn(message, { thorough: true }).flatMap(([value]) =>
      typeof value === 'string' && value.length >= TRACEABLE_LENGTH && value !== body ? value : [],
    )
    return [message.target, body, ...new Set(values)]
  })
  return [name, tokens, ...texts].join('\n')
}
