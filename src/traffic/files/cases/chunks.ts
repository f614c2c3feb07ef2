// One entry of a case file with its text, and what a new recording of that entry makes of it.

import { attempt } from '../../../core/diagnostics/diagnostic.ts'
import { readSource } from '../../../core/fs/files.ts'
import { Source } from '../../../core/source/source.ts'
import { printAssertion } from '../../../expr/print.ts'
import { literalText } from '../../../expr/syntax.ts'
import { parseHurl } from '../../../hurl/parse.ts'
import { printHurl } from '../../../hurl/print.ts'
import type { Assert, Entry } from '../../../hurl/syntax.ts'
import { readsErrors } from '../../../protocols/table.ts'
import type { Expectation } from '../../expectations/expectation.ts'
import { assertsOf } from '../case-entries.ts'
import { shortHash } from '../names.ts'
import { LearntLines, ledgerOf } from './learnt-lines.ts'

export interface Chunk {
  text: string
  entry: Entry
  /** The fingerprint of its request, if a recording wrote it. */
  key: string | undefined
  /** Deleting an expectation is no edit. */
  isEdited: boolean
}

export interface EntryExpectation extends Expectation {
  /** The keys of the entries whose requests it repeats something of. */
  sourceKeys: readonly string[]
}

export interface NewEntry {
  key: string
  entry: Entry
  expectations?: readonly EntryExpectation[]
  /** Someone has edited its mock, which may therefore fail any expectation that the entry does not have already. */
  hasEditedMock?: boolean
}

const MARKER = /^# @recorded ([\da-f]{8})-([\da-f]{8})\r?\n/m

const fingerprint = (text: string): string => shortHash(text.replace(MARKER, '').replaceAll('\r\n', '\n').trim())

export const learntLinesOf = ({ text, entry }: Pick<Chunk, 'text' | 'entry'>): LearntLines =>
  new LearntLines(text, entry)

/** Whether a chunk is this entry, apart from their expectations. */
export const isSameEntry = (chunk: Chunk, { entry }: NewEntry): boolean =>
  !chunk.isEdited && MARKER.exec(chunk.text)?.[2] === fingerprint(printHurl([entry]))

export const sendsTheSame = (chunk: Chunk, { entry }: NewEntry): boolean =>
  printHurl([{ comments: [], request: chunk.entry.request }]) === printHurl([{ comments: [], request: entry.request }])

/** The chunk for an entry, without the expectations that someone has deleted from `earlier`. */
export function chunkOf({ key, entry, expectations = [], hasEditedMock }: NewEntry, earlier?: Chunk): Chunk {
  const before = earlier && learntLinesOf(earlier)
  const isWanted = (assert: Assert): boolean =>
    hasEditedMock ? before?.untouched.has(printAssertion(assert)) === true : !before?.wasDeleted(assert)
  const learnt = assertsOf(expectations).filter(isWanted)
  const marker = ` @recorded ${key}-${fingerprint(printHurl([entry]))}`
  const comments = [marker, ...(before?.ledgerAfter(learnt) ?? ledgerOf(learnt)), ...entry.comments]
  const response = entry.response && { ...entry.response, asserts: [...entry.response.asserts, ...learnt] }
  const whole = { ...entry, response }
  return { text: printHurl([{ ...whole, comments }]), entry: whole, key, isEdited: false }
}

/** A chunk that stays as it is, but for the expectations that a new recording does not bear out. */
export function withoutRefuted(earlier: Chunk, fresh: NewEntry | undefined): Chunk {
  const chunk = withoutBygoneErrors(earlier, fresh)
  const text = learntLinesOf(chunk).keepingOnly(assertsOf(fresh?.expectations ?? []))
  const entry = text === chunk.text ? undefined : attempt(() => parseHurl(new Source('', text)).entries[0])
  return entry ? { ...chunk, text, entry } : chunk
}

function isOnErrors({ query: { args }, learnt }: Assert): boolean {
  const [path] = args
  return !learnt && path?.kind === 'string' && readsErrors(literalText(path.template) ?? '')
}

/** An entry no longer demands an error that its mock has stopped giving. What the mock gives now is demanded anyway. */
function withoutBygoneErrors(chunk: Chunk, fresh: NewEntry | undefined): Chunk {
  const { key, entry, isEdited } = chunk
  const stillThere = new Set(fresh?.entry.response?.asserts.map(printAssertion))
  const isBygone = (assert: Assert): boolean => isOnErrors(assert) && !stillThere.has(printAssertion(assert))
  if (!key || isEdited || fresh?.hasEditedMock || !entry.response?.asserts.some(isBygone)) return chunk
  const asserts = entry.response.asserts.filter((assert) => !isBygone(assert) && !assert.learnt)
  return chunkOf({ key, entry: { ...withoutMarks(entry), response: { ...entry.response, asserts } } }, chunk)
}

/** An entry without the comments that `chunkOf` writes. */
export const withoutMarks = (entry: Entry): Entry => ({
  ...entry,
  comments: entry.comments.filter((comment) => !/^ (@recorded|@learnt|learnt:) /.test(comment)),
})

export function readChunks(file: string): Chunk[] | undefined {
  const source = readSource(file)
  const entries = attempt(() => parseHurl(source).entries)
  // An entry begins with the comments above it.
  const starts = (entries ?? []).map(({ request }, index) => {
    let line = source.lineAt(request.span.start)
    while (line > 1 && /^\s*#/.test(source.text.slice(source.lineSpan(line - 1).start, source.lineSpan(line - 1).end)))
      line--
    return index === 0 ? 0 : source.lineSpan(line).start
  })
  return entries?.map((entry, index) => {
    const text = `${source.text.slice(starts[index], starts[index + 1]).trimEnd()}\n`
    const [, key, hash] = MARKER.exec(text) ?? []
    return { text, entry, key, isEdited: hash !== fingerprint(learntLinesOf({ text, entry }).bareText) }
  })
}
