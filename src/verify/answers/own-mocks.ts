// Finds the mock that was recorded together with an entry, by the marks that the recording left on both.
import { entryOf, groupBy } from '../../core/collections.ts'
import { stringifyJson } from '../../core/json/json.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { Mock } from '../../mock/mock.ts'
import type { Answer } from '../../mock/response/answer.ts'
import { fingerprintOf } from '../../traffic/files/mock-request.ts'
import { shortHash } from '../../traffic/files/names.ts'
import { flowOf } from '../flows/directives.ts'

export interface MockAnswer {
  mock: Mock
  answer: Answer
}

/** Where the marks do not tell one answer, an entry has all that may be its own. */
export type OwnAnswers = Map<Entry, MockAnswer[]>

/** The entries of one request are numbered. So many in a row may have been deleted before we stop looking. */
const LONGEST_GAP = 8

export const answersOf = (mock: Mock): MockAnswer[] => mock.answers.map((answer) => ({ mock, answer }))

export const markOf = ({ comments }: Entry): string | undefined => /@recorded (\w+)-/.exec(comments.join())?.[1]

export function ownAnswersIn(file: HurlFile, mocks: readonly Mock[], isWrite: (mock: Mock) => boolean): OwnAnswers {
  const recorded = mocks.filter(({ field }) => field.get('recorded'))
  const flow = flowOf(file)
  if (flow !== undefined) return inFlow(file, flow, recorded)
  const path = file.source.name.replaceAll('\\', '/')
  const generated = recorded.filter(({ name }) => path.endsWith(`cases/${name}.hurl`))
  const [first] = file.entries
  if (first && generated.length > 0) return new Map([[first, generated.flatMap(answersOf)]])
  return outsideFlows(file, recorded, isWrite)
}

/** An entry has the mark of its mock, and the repeats of a request get that mock's answers in turn. */
function outsideFlows({ entries }: HurlFile, mocks: Mock[], isWrite: (mock: Mock) => boolean): OwnAnswers {
  const own: OwnAnswers = new Map()
  const mocksByMark = groupBy(mocks, ({ field }) => field.get('recorded')?.text().split('-')[0])
  for (const [mark, repeats] of groupBy(entries, markOf)) {
    const [mock] = mocksByMark.get(mark) ?? []
    if (!mock) continue
    const answers = answersOf(mock)
    // Reads in a file of their own have lost the writes that came between them.
    const isInTurn = repeats.length >= answers.length && (repeats.length < entries.length || isWrite(mock))
    for (const [turn, entry] of repeats.entries()) own.set(entry, isInTurn ? inTurn(answers, turn) : answers)
  }
  return own
}

/** The last repeats. */
const inTurn = <Item>(items: Item[], turn: number): Item[] => items.slice(Math.min(turn, items.length - 1)).slice(0, 1)

/** One sending of a request, with all the mocks that the flow has for that request. */
interface Sending {
  mocks: Mock[]
  turn: number
  /** Otherwise some repeats of a write share a mock, and it is not known which. */
  hasMockOfItsOwn: boolean
}

function inFlow({ entries }: HurlFile, flow: string, mocks: Mock[]): OwnAnswers {
  const ofFlow = mocks.filter((mock) => mock.flow?.name === flow)
  const sendings = sendingsByMark(flow, ofFlow, new Set(entries.map(markOf)))
  const own: OwnAnswers = new Map()
  let writes = 0
  for (const entry of entries) {
    const sending = sendings.get(markOf(entry) ?? '')
    if (!sending) continue
    const isWrite = sending.mocks[0]?.flow?.write !== undefined
    const chosen = isWrite ? inTurn(sending.mocks, sending.turn) : holdingAfter(writes, sending.mocks)
    writes = Math.max(writes, chosen[0]?.flow?.write ?? 0)
    own.set(entry, (isWrite && !sending.hasMockOfItsOwn ? sending.mocks : chosen).flatMap(answersOf))
  }
  return own
}

/** The mark of a flow's entry is a hash of the flow, the request and the count of that request. */
function sendingsByMark(flow: string, mocks: Mock[], marks: ReadonlySet<string | undefined>): Map<string, Sending> {
  const sendings = new Map<string, Sending>()
  for (const [request, same] of groupBy(mocks, ({ field }) => fingerprintOf(field.get('request')?.value ?? null))) {
    const turns = new Map<string, number>()
    let lastTurn = 0
    for (let turn = 0; turn <= lastTurn + LONGEST_GAP; turn++) {
      const mark = shortHash(`${flow} ${request} ${turn + 1}`)
      if (!marks.has(mark)) continue
      turns.set(mark, turn)
      lastTurn = turn
    }
    const inOrder = same.toSorted((a, b) => (a.flow?.write ?? 0) - (b.flow?.write ?? 0))
    for (const [mark, turn] of turns)
      sendings.set(mark, { mocks: inOrder, turn, hasMockOfItsOwn: lastTurn < same.length })
  }
  return sendings
}

/** The mocks of a read that hold after so many writes. Reads of different made-up ids look alike, so each id has one. */
function holdingAfter(writes: number, mocks: Mock[]): Mock[] {
  const latest = new Map<string, Mock>()
  for (const mock of mocks) {
    const { after = 0, repeats = [], makesUp = [] } = mock.flow ?? {}
    const ids = stringifyJson([...repeats, ...makesUp].map(({ recorded }) => recorded).sort())
    if (after <= writes && after >= (entryOf(latest, ids, () => mock).flow?.after ?? 0)) latest.set(ids, mock)
  }
  return [...latest.values()]
}
