import { lookUp } from '../../core/text/words.ts'

const PREDEFINED: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" }
const REFERENCE = /&(?:#x([\da-fA-F]+);|#(\d+);|([^\s&;<#]+);)?/g
const DECLARATION = /<!ENTITY\s+([^\s%]+)\s+(?:"([^"]*)"|'([^']*)'|SYSTEM|PUBLIC)/g
/** Entities that hold entities could multiply without end. */
const MOST = { characters: 1_000_000, depth: 8 }

type Fail = (cause: string) => never

/** The entities of one document. One that names a file or a URL is never read, and stands for nothing. */
export class Entities {
  readonly #declared = new Map<string, string>()
  #mayHaveOthers = false
  #charactersLeft = MOST.characters

  declare(doctype: string): void {
    for (const [, name = '', double, single] of doctype.matchAll(DECLARATION))
      if (!this.#declared.has(name)) this.#declared.set(name, double ?? single ?? '')
    // A DTD in another file may declare any name, as XHTML's does `&nbsp;`.
    this.#mayHaveOthers = /^<!DOCTYPE\s+\S+\s+(SYSTEM|PUBLIC)|<!ENTITY\s+%/.test(doctype)
  }

  resolve(text: string, fail: Fail, depth = 0): string {
    if (!text.includes('&')) return text
    return text.replace(REFERENCE, (written, hex?: string, decimal?: string, name?: string) => {
      if (written === '&') return fail('an "&" begins no entity, and should be "&amp;"')
      if (name !== undefined) return lookUp(PREDEFINED, name) ?? this.#expand(name, fail, depth)
      const code = hex === undefined ? Number(decimal) : Number.parseInt(hex, 16)
      return code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : fail(`${written} is no character`)
    })
  }

  #expand(name: string, fail: Fail, depth: number): string {
    const text = this.#declared.get(name)
    if (text === undefined) return this.#mayHaveOthers ? `&${name};` : fail(`the entity &${name}; is not declared`)
    this.#charactersLeft -= text.length + 1
    if (this.#charactersLeft < 0 || depth > MOST.depth) return fail('its entities multiply')
    return this.resolve(text, fail, depth + 1)
  }
}
