// The expectations in the text of a recorded entry. A comment above the entry has a mark for each that was ever written
// there, so one that has a mark and no line was deleted by someone, and is not written again.
import { printAssertion } from '../../../expr/print.ts'
import type { Assert, Entry } from '../../../hurl/syntax.ts'
import { shortHash } from '../names.ts'

const LEDGER = /^# @learnt((?: [\da-z]{6})+)[ \t]*\r?\n/m
const EVIDENCE = /^\s*#\s*learnt:/

const threeCharacters = (text: string): string =>
  (Number.parseInt(shortHash(text), 16) % 36 ** 3).toString(36).padStart(3, '0')

/** What an assert is about, whatever values it names: its query as far as the first condition, and its predicate. */
function topicOf(line: string): string {
  const [, query = line, rest = ''] = /^(\w+(?: "(?:[^"\\]|\\.)*")?)(.*)$/.exec(line) ?? []
  const predicate = rest.replace(/ ("(?:[^"\\]|\\.)*"|[^\sa-z=!<>]\S*|true|false|null|hex,\S*)$/, '')
  return query.replace(/ [=!]?= .*/, '') + predicate
}

/** The first half stands for the topic, and the second for the very text. */
const markOf = (line: string): string => threeCharacters(topicOf(line)) + threeCharacters(line)
const topicIn = (mark: string): string => mark.slice(0, 3)

export class LearntLines {
  /** The expectations that stand in the entry as they were written. */
  readonly untouched: ReadonlySet<string>
  readonly #text: string
  readonly #marks: string[]

  /** `entry` is what `text` parses to. */
  constructor(text: string, entry: Entry) {
    this.#text = text
    this.#marks = LEDGER.exec(text)?.[1]?.trim().split(' ') ?? []
    const lines = (entry.response?.asserts ?? []).filter(({ learnt }) => learnt !== undefined).map(printAssertion)
    this.untouched = new Set(lines.filter((line) => this.#marks.includes(markOf(line))))
  }

  /** The entry as it would be without expectations. One that was commented out counts as deleted. */
  get bareText(): string {
    const isDisabled = (line: string): boolean =>
      /^\s*#/.test(line) && this.#marks.includes(markOf(line.replace(/^\s*#/, '').trim()))
    const lines = this.#text.replace(LEDGER, '').split('\n')
    const rest = lines.filter((line) => !EVIDENCE.test(line) && !this.untouched.has(line.trim()) && !isDisabled(line))
    return rest.join('\n').replace(/\[Asserts\]\s*$/, '')
  }

  get #deletedMarks(): string[] {
    const present = new Set(Array.from(this.untouched, markOf))
    return this.#marks.filter((mark) => !present.has(mark))
  }

  /** Whether someone has deleted this expectation, also if it had another value then. */
  wasDeleted(assert: Assert): boolean {
    const line = printAssertion(assert)
    return !this.untouched.has(line) && this.#deletedMarks.map(topicIn).includes(topicIn(markOf(line)))
  }

  /** The expectations that nothing in a later version of the entry takes the place of. */
  lostIn(later: LearntLines): string[] {
    const topics = new Set(Array.from(later.untouched, topicOf))
    return [...this.untouched].filter((line) => !topics.has(topicOf(line)))
  }

  /** The text with only those expectations that are among `asserts`, and all else as it was. */
  keepingOnly(asserts: readonly Assert[]): string {
    const wanted = new Set(asserts.map(printAssertion))
    const stale = new Set([...this.untouched].filter((line) => !wanted.has(line)))
    if (stale.size === 0) return this.#text
    const staleMarks = new Set(Array.from(stale, markOf))
    const marks = this.#marks.filter((mark) => !staleMarks.has(mark))
    const lines = this.#text
      .replace(LEDGER, (ledger) => (marks.length > 0 ? ledger.replace(/ @learnt.*/, ledgerComment(marks)) : ''))
      .split('\n')
      .filter((line) => !stale.has(line.trim()))
    const headsNothing = (index: number): boolean =>
      (lines[index + 1] ?? '').trim() === '' || EVIDENCE.test(lines[index + 1] ?? '')
    return lines
      .filter((line, index) => !(EVIDENCE.test(line) && headsNothing(index)))
      .join('\n')
      .replace(/\[Asserts\]\s*$/, '')
  }

  /** The comments for an entry that takes this one's place. */
  ledgerAfter(asserts: readonly Assert[]): string[] {
    return ledgerOf(asserts, this.#deletedMarks)
  }
}

const ledgerComment = (marks: readonly string[]): string => ` @learnt ${marks.join(' ')}`

export function ledgerOf(asserts: readonly Assert[], deletedMarks: readonly string[] = []): string[] {
  const marks = [...asserts.map((assert) => markOf(printAssertion(assert))), ...deletedMarks]
  return marks.length > 0 ? [ledgerComment(marks.sort())] : []
}
