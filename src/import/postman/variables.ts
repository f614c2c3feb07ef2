import { Random } from '../../core/random.ts'
import type { Field } from '../../core/source/field.ts'
import { lookUp } from '../../core/text/words.ts'
import { fakeFor } from '../../expr/builtins/fake.ts'
import { MARKER, variableMarker } from '../../hurl/build.ts'
import { isSecretName } from '../../secrets/credentials.ts'
import type { Redactor } from '../../traffic/redact/redactor.ts'
import { snakeName } from '../../traffic/values.ts'
import { textAt } from '../source.ts'

const FUNCTIONS: Record<string, string> = { $guid: 'newUuid', $randomUUID: 'newUuid', $isoTimestamp: 'newDate' }
const MAX_NESTING = 10

/** Postman's variables. Those with a value are filled in; those without become the inputs of a case. */
export class Variables {
  /** How often each was met since the last `takeInputs`. */
  readonly #inputs = new Map<string, number>()
  /** Dynamic variables that were given one fixed value. */
  readonly frozen = new Set<string>()
  readonly #values = new Map<string, string>()
  readonly #redactor: Redactor

  constructor(redactor: Redactor) {
    this.#redactor = redactor
  }

  /** The first definition of a name wins. */
  define(fields: Field[]): void {
    for (const field of fields) {
      const name = textAt(field, 'key') ?? textAt(field, 'id')
      const value = textAt(field, 'value')
      if (!name || !value || this.#values.has(name) || isDisabled(field)) continue
      this.#values.set(name, value)
      if ((textAt(field, 'type') === 'secret' || isSecretName(name)) && !value.includes('{{'))
        this.markSecret(name, value)
    }
  }

  markSecret(name: string, value: string): void {
    this.#redactor.standInOf({ name, value })
  }

  fill(text: string, depth = 0): string {
    return text.replace(/\{\{([^{}]+)\}\}/g, (_, name: string) => {
      const value = this.#values.get(name)
      if (value !== undefined && depth < MAX_NESTING) return this.fill(value, depth + 1)
      if (!name.startsWith('$')) return this.input(name)
      const builtIn = lookUp(FUNCTIONS, name)
      if (builtIn) return variableMarker(builtIn)
      this.frozen.add(name)
      return /timestamp|int$/i.test(name) ? '1000' : fakeFor(name.slice(1), new Random(name))
    })
  }

  /**
   * A mock cannot match on a field whose name is unknown, so there a variable without a value stands for its own name.
   */
  fillName(text: string): string {
    const filled = this.fill(text)
    this.takeInputsIn(filled)
    return filled.replace(MARKER, '$1')
  }

  input(name: string): string {
    this.#count(snakeName(name), 1)
    return variableMarker(snakeName(name))
  }

  /** Call this for text that is dropped, so that a case does not ask for the inputs in it. */
  takeInputsIn(text: string): void {
    for (const [, name = ''] of text.matchAll(MARKER)) this.#count(name, -1)
  }

  #count(name: string, change: number): void {
    const count = (this.#inputs.get(name) ?? 0) + change
    if (count > 0) this.#inputs.set(name, count)
    else this.#inputs.delete(name)
  }

  takeInputs(): string[] {
    const inputs = [...this.#inputs.keys()]
    this.#inputs.clear()
    return inputs
  }
}

export const isDisabled = (field: Field): boolean =>
  field.get('disabled')?.value === true || field.get('enabled')?.value === false
