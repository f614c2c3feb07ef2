import { groupBy } from '../../core/collections.ts'
import { scalarText } from '../../core/json/json.ts'
import { statusText } from '../../protocols/table.ts'
import { type Counterpart, KnownFlow, type Question, type StoredMock } from './known.ts'

/** How new traffic stands to what a contract has. */
export interface Recognition {
  /** `again`: it takes the place of a flow. `part`: it refreshes some reads of one. `unflowed`: it repeats mocks that are in no flow. */
  kind: 'new' | 'again' | 'part' | 'unflowed'
  /** The name of the flow that it repeats. */
  flow?: string
  /** For each question, what has answered it so far. For a new flow these end where it parts from all the others. */
  counterparts: (Counterpart | undefined)[]
}

export function recognize(
  stored: readonly StoredMock[],
  questions: readonly Question[],
  name: string | undefined,
): Recognition {
  const flows = Array.from(
    groupBy(stored, ({ flow }) => flow),
    ([flow, mocks]) => new KnownFlow(flow, mocks),
  )
  const compared = flows.map((flow) => ({ flow, counterparts: flow.compare(questions) }))
  const named = compared.filter(({ flow }) => flow.name !== undefined)
  const repeated = named.filter(({ flow, counterparts }) =>
    name === undefined ? repeats(flow, questions, counterparts) : flow.name === name,
  )
  const closest = repeated.sort((a, b) => distance(a.counterparts) - distance(b.counterparts))[0]
  if (closest) return { kind: 'again', flow: closest.flow.name, counterparts: closest.counterparts }
  if (name === undefined) {
    const whole = named.find(({ flow, counterparts }) => refreshesPartOf(flow, questions, counterparts))
    if (whole) return { kind: 'part', flow: whole.flow.name, counterparts: whole.counterparts }
    const unflowed = compared.find(({ flow }) => flow.name === undefined)
    if (unflowed && repeatsUnflowed(questions, unflowed.counterparts)) return { kind: 'unflowed', counterparts: [] }
  }
  return { kind: 'new', counterparts: sharedBeginning(compared.map(({ counterparts }) => counterparts)) }
}

const isExact = (counterpart: Counterpart | undefined): boolean => counterpart?.varying.length === 0

const distance = (counterparts: Recognition['counterparts']): number =>
  counterparts.filter((each) => !isExact(each)).length

/** Traffic repeats a flow if it has all the flow's requests and no other write. It may read more than the flow did. */
function repeats(flow: KnownFlow, questions: readonly Question[], counterparts: Recognition['counterparts']): boolean {
  const hasNewWrite = questions.some(({ isWrite }, index) => isWrite && !counterparts[index])
  if (hasNewWrite || !flow.isCoveredBy(counterparts)) return false
  const written = new Set(
    questions.flatMap(({ isWrite }, index) => (isWrite ? (counterparts[index]?.varying ?? []) : [])),
  )
  // A read with another id asks for another thing, unless the flow wrote that id or has learnt that it varies.
  const readsOthers = counterparts.some((each) =>
    each?.varying.some((value) => !written.has(value) && each.mock.madeUp.size === 0),
  )
  if (readsOthers) return false
  // Other data that gets other answers is another flow, such as a payment that is declined.
  return (
    !flow.writes ||
    questions.every((question, index) => !question.isWrite || hasSameStatus(question, counterparts[index]))
  )
}

function hasSameStatus({ recorded: { response } }: Question, counterpart: Counterpart | undefined): boolean {
  const status = counterpart?.mock.responses[0]?.get('status')
  if (!response || status instanceof Map || Array.isArray(status)) return false
  return status === undefined ? response.status === 0 : scalarText(status) === statusText(response)
}

/** Some of the reads of a flow that only reads, each of which had one answer. */
const refreshesPartOf = (
  flow: KnownFlow,
  questions: readonly Question[],
  counterparts: Recognition['counterparts'],
): boolean =>
  !flow.writes &&
  !questions.some(({ isWrite }) => isWrite) &&
  counterparts.every((each) => isExact(each) && each?.mock.responses.length === 1 && each.call === 0)

/** Mocks of the first release and of imports are in no flow. Traffic that repeats them updates them, as it always has. */
function repeatsUnflowed(questions: readonly Question[], counterparts: Recognition['counterparts']): boolean {
  const writes = questions.flatMap(({ isWrite }, index) => (isWrite ? [counterparts[index]] : []))
  return writes.length > 0 ? writes.every(isExact) : counterparts.some(isExact)
}

/**
 * While a client's requests are those of an earlier flow, that flow answers them. These are the answers that the client
 * of a new flow will get before it parts from all the others.
 */
function sharedBeginning(flows: Recognition['counterparts'][]): Recognition['counterparts'] {
  const shared: Recognition['counterparts'] = []
  for (let alike = flows; ; ) {
    alike = alike.filter((counterparts) => isExact(counterparts[shared.length]))
    if (!alike[0]) return shared
    shared.push(alike[0][shared.length])
  }
}
