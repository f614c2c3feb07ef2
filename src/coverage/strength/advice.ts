import { entryOf, groupBy } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber, type JsonScalar, scalarText } from '../../core/json/json.ts'
import type { Message } from '../../core/message/message.ts'
import { Source } from '../../core/source/source.ts'
import { percentEncode } from '../../core/url/url.ts'
import { checkAssertion } from '../../expr/assert.ts'
import { parseAssertion } from '../../expr/parse/expression.ts'
import { Reader } from '../../expr/parse/reader.ts'
import { type Assertion, placeholdersIn } from '../../expr/syntax.ts'
import { withXPath } from '../../expr/xpath/engine.ts'
import type { Entry } from '../../hurl/syntax.ts'
import type { Advice, FaultKind, FaultName } from '../../report/strength.ts'
import { operandText } from '../../traffic/expectations/expectation.ts'
import type { Fault } from './faults/fault.ts'
import { roomForAsserts } from './room.ts'
import type { TriedCase, TriedEntry } from './tried-case.ts'

/** An assert that has been chosen for an entry, and the place of the fault that it was chosen for. */
interface Chosen {
  text: string
  assertion: Assertion
  place: string
}

/** What pins a value down also shows that it is there. */
const SHARPEST_FIRST: FaultKind[] = ['other-item', 'retyped', 'blanked', 'emptied', 'dropped', 'error', 'other-status']

/** The order in which faults need the fewest asserts: one on a field also catches the faults in what holds it. */
export const adviceOrder = (a: FaultName, b: FaultName): number =>
  holderOf(b.place).length - holderOf(a.place).length || SHARPEST_FIRST.indexOf(a.kind) - SHARPEST_FIRST.indexOf(b.kind)

/** How the names of the places inside a place begin. */
const holderOf = (place: string): string => (place === 'body' ? '' : place)

/** Finds asserts that fail with a fault and pass without it. One serves for as many faults as it can. */
export class Adviser {
  readonly #tries: Map<Entry, TriedEntry[]>
  readonly #chosen = new Map<Entry, Chosen[]>()

  constructor(cases: readonly TriedCase[]) {
    const steps = cases.flatMap((each) => each.steps)
    this.#tries = groupBy(steps, ({ result }) => result.entry)
  }

  async adviceOn(key: string, cases: readonly TriedCase[]): Promise<Advice | undefined> {
    for (const { job, steps } of cases) {
      for (const step of steps) {
        const fault = step.faults.get(key)
        const assert = fault && (await withXPath(() => this.#catchingAssert(fault, step)))
        if (!assert) continue
        const { name: file } = job.file.source
        const isWritten = file.endsWith('.hurl')
        return isWritten ? { assert, file, ...roomForAsserts(job.file, step.result.entry) } : { assert, heading: [] }
      }
    }
    return undefined
  }

  #catchingAssert(fault: Fault, step: TriedEntry): string | undefined {
    const { entry } = step.result
    const planted = fault.plant()
    const chosen = entryOf(this.#chosen, entry, () => [])
    const inside = chosen.filter(({ place }) => place.startsWith(holderOf(fault.place)))
    const serving = inside.find(({ assertion }) => !holds(assertion, step, planted))
    if (serving) return serving.text
    for (const text of fault.asserts((sent) => spellingsOf(sent, step))) {
      const assertion = attempt(() => parseAssertion(Reader.ofHurl(new Source('', text))))
      if (!assertion || holds(assertion, step, planted)) continue
      // An entry that runs for each row of a table must pass for them all.
      if (!this.#tries.get(entry)?.every((each) => holds(assertion, each, each.exchange?.response))) continue
      chosen.push({ text, assertion, place: fault.place })
      return text
    }
    return undefined
  }
}

function holds(assertion: Assertion, { context }: TriedEntry, message: Message | undefined): boolean {
  return checkAssertion(assertion, { ...context.scope, variables: context.variables, message }) === undefined
}

/** A value that comes from a variable is named by it. One that a function makes up will be another next time. */
function spellingsOf(sent: JsonScalar, { result, context }: TriedEntry): string[] {
  const text = scalarText(sent)
  const { request } = result.entry
  const names = Array.from(placeholdersIn(request), ({ head }) => head.name)
  const holdsIt = (name: string): boolean => {
    const value = context.variables.get(name)
    return (typeof value === 'string' || value instanceof JsonNumber) && scalarText(value) === text
  }
  const byVariable = names.filter(holdsIt).flatMap((name) => [`"{{${name}}}"`, `{{${name}}}`])
  const isWritten = [text, percentEncode(text)].some((each) => request.span.source.text.includes(each))
  const mayBeMadeUp = !isWritten && names.some((name) => !context.variables.has(name))
  return mayBeMadeUp ? byVariable : [...byVariable, operandText(sent)]
}
