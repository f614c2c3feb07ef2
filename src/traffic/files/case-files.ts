import { relative } from 'node:path'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { listFiles, readSource } from '../../core/fs/files.ts'
import { literalText, placeholdersIn } from '../../expr/syntax.ts'
import { parseHurl } from '../../hurl/parse.ts'
import { printHurl } from '../../hurl/print.ts'
import type { Entry } from '../../hurl/syntax.ts'
import { shortHash, unusedName } from './names.ts'

/** One entry of a case file, with the text that it was written as. */
interface Chunk {
  text: string
  entry: Entry
  /** The fingerprint of its request, if a recording wrote it. */
  key: string | undefined
  isEdited: boolean
}

export interface NewEntry {
  key: string
  entry: Entry
}

const MARKER = /^# @recorded ([\da-f]{8})-([\da-f]{8})\r?\n/m

const fingerprint = (text: string): string => shortHash(text.replace(MARKER, '').replaceAll('\r\n', '\n').trim())

function chunkOf({ key, entry }: NewEntry): Chunk {
  const text = printHurl([
    { ...entry, comments: [` @recorded ${key}-${fingerprint(printHurl([entry]))}`, ...entry.comments] },
  ])
  return { text, entry, key, isEdited: false }
}

function readChunks(file: string): Chunk[] | undefined {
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
    return { text, entry, key, isEdited: hash !== fingerprint(text) }
  })
}

const flowOf = (chunks: readonly Chunk[] = []): string | undefined =>
  chunks.flatMap(({ text }) => /^#\s*@flow:?\s+(\S.*?)\s*$/m.exec(text)?.[1] ?? [])[0]

const signatureOf = ({ key, entry }: Pick<Chunk, 'key' | 'entry'>): string => `${key} ${entry.response?.status.text}`

/** A contract's `cases/`, and the changes that a recording makes there. What someone has written or edited is never touched. */
export class CaseFiles {
  /** The cases of other flows that have had to give up entries. */
  readonly overtaken = new Set<string>()
  readonly #before = new Map<string, Chunk[] | undefined>()
  readonly #after = new Map<string, Chunk[]>()
  readonly #namesByKey = new Map<string, Set<string>>()

  constructor(folder: string) {
    for (const file of listFiles(folder).filter((path) => path.endsWith('.hurl'))) {
      const name = relative(folder, file).slice(0, -'.hurl'.length)
      const chunks = readChunks(file)
      this.#before.set(name, chunks)
      if (chunks?.length) this.#after.set(name, chunks)
      for (const { key } of chunks ?? [])
        if (key) this.#namesByKey.set(key, (this.#namesByKey.get(key) ?? new Set()).add(name))
    }
  }

  /** The same files, unchanged, for another try. */
  fork(): CaseFiles {
    const copy = new CaseFiles('')
    for (const [name, chunks] of this.#before) {
      copy.#before.set(name, chunks)
      if (chunks?.length) copy.#after.set(name, chunks)
    }
    for (const [key, names] of this.#namesByKey) copy.#namesByKey.set(key, names)
    return copy
  }

  get size(): number {
    return this.#after.size
  }

  /** Whether there is a file of this name, or was before this recording. */
  has(name: string): boolean {
    return this.#after.has(name) || this.#before.has(name)
  }

  /** Puts the cases of a flow in the place of those that it had. Entries that were edited or added by hand stay. */
  putFlow(flow: string, cases: readonly { name: string; entries: NewEntry[] }[]): void {
    const old = new Map([...this.#after].filter(([, chunks]) => flowOf(chunks) === flow))
    const fileOfKey = new Map([...old].flatMap(([name, chunks]) => chunks.map(({ key }) => [key, name] as const)))
    const wanted = new Set(cases.flatMap(({ entries }) => entries.map(({ key }) => key)))
    const edits = new Map([...old.values()].flat().flatMap((chunk) => (chunk.isEdited ? [[chunk.key, chunk]] : [])))
    const isOwnWork = ({ key, isEdited }: Chunk): boolean => isEdited && !wanted.has(key ?? '')
    const written = new Set<string>()
    for (const { name, entries } of cases) {
      // A case stays in its file, also if someone has renamed that.
      const earlier = entries.flatMap(({ key }) => fileOfKey.get(key) ?? []).find((file) => !written.has(file))
      const file = earlier ?? unusedName(name, (each) => written.has(each) || (this.has(each) && !old.has(each)))
      const chunks = entries.map((entry) => edits.get(entry.key) ?? chunkOf(entry))
      written.add(file)
      this.#after.set(file, withKept(chunks, old.get(file) ?? [], isOwnWork))
    }
    // A file with work of the user's is kept whole, since that may need the entries around it.
    for (const [file, chunks] of old) if (!written.has(file) && !chunks.some(isOwnWork)) this.#after.delete(file)
  }

  /** Brings the statuses of some of a flow's entries up to date, and leaves all else. */
  refreshFlow(flow: string, entries: readonly NewEntry[]): void {
    const fresh = new Map(entries.map(({ key, entry }) => [key, entry.response]))
    const refreshed = (chunk: Chunk): Chunk => {
      const response = fresh.get(chunk.key ?? '')
      if (!chunk.key || chunk.isEdited || !response || response.status.text === chunk.entry.response?.status.text)
        return chunk
      const comments = chunk.entry.comments.filter((comment) => !/^ @recorded /.test(comment))
      return chunkOf({ key: chunk.key, entry: { ...chunk.entry, comments, response } })
    }
    for (const [file, chunks] of this.#after) if (flowOf(chunks) === flow) this.#after.set(file, chunks.map(refreshed))
  }

  /**
   * Takes in entries of no flow that belong together. Those that stand alone share a file with others of their name.
   * `statusesOf` gives what the mock for a request now answers, if this recording has changed that.
   */
  take(
    name: string,
    entries: NewEntry[],
    standsAlone: boolean,
    statusesOf: (key: string) => string[] | undefined = () => undefined,
  ): void {
    const keys = new Set(entries.map(({ key }) => key))
    const touched = [...new Set([...keys].flatMap((key) => [...(this.#namesByKey.get(key) ?? [])]))].filter((each) =>
      this.#after.has(each),
    )
    for (const each of touched) this.#dropStale(each, keys, statusesOf, entries)
    if (touched.some((each) => covers(this.#after.get(each) ?? [], entries))) return
    // A file that held nothing else is the earlier recording of this same flow.
    const superseded = touched.filter((each) =>
      (this.#after.get(each) ?? []).every(({ key, isEdited }) => key && keys.has(key) && !isEdited),
    )
    for (const each of superseded) this.#after.delete(each)
    const isUnreadable = (each: string): boolean => this.#before.has(each) && !this.#before.get(each)?.length
    const target = standsAlone
      ? unusedName(name, (each) => isUnreadable(each) || flowOf(this.#after.get(each)) !== undefined)
      : unusedName(name, (each) => this.#after.has(each) || isUnreadable(each))
    this.#after.set(target, [...(this.#after.get(target) ?? []), ...entries.map(chunkOf)])
  }

  /** Takes in an entry that is a case by itself, in the place of its earlier version unless that was edited. */
  replace(name: string, entry: NewEntry): void {
    const [earlier] = this.#namesByKey.get(entry.key) ?? []
    const chunks = earlier === undefined ? undefined : this.#after.get(earlier)
    if (earlier !== undefined && chunks)
      this.#after.set(
        earlier,
        chunks.map((chunk) => (chunk.key === entry.key && !chunk.isEdited ? chunkOf(entry) : chunk)),
      )
    else
      this.#after.set(
        unusedName(name, (each) => this.#after.has(each) || this.#before.has(each)),
        [chunkOf(entry)],
      )
  }

  /** Drops recorded entries that the changed mocks would fail, with those that use their captures. */
  #dropStale(
    name: string,
    keys: Set<string>,
    statusesOf: (key: string) => string[] | undefined,
    fresh: NewEntry[],
  ): void {
    const chunks = this.#after.get(name) ?? []
    const isSameFlow = chunks.length === fresh.length && covers(chunks, fresh)
    const counts = new Map<string, number>()
    const lost = new Set<string>()
    const kept = chunks.filter(({ key = '', entry, isEdited }) => {
      const statuses = keys.has(key) && !isSameFlow ? statusesOf(key) : undefined
      const count = counts.get(key) ?? 0
      counts.set(key, count + 1)
      const isStale = !isEdited && (wouldFail(entry, statuses, count) || usesAny(entry, lost))
      if (isStale) for (const name of capturedNames(entry)) lost.add(name)
      return !isStale
    })
    // An edited entry may need what would be dropped.
    if (kept.some(({ entry }) => usesAny(entry, lost))) return
    if (kept.length < chunks.length && chunks.some(({ key = '' }) => !keys.has(key))) this.overtaken.add(name)
    if (kept.length > 0) this.#after.set(name, kept)
    else this.#after.delete(name)
  }

  /** The files to write, by name without the ending. Undefined for one to remove. */
  changes(): Map<string, string | undefined> {
    const textOf = (chunks: Chunk[] | undefined): string | undefined =>
      chunks?.length ? chunks.map(({ text }) => text).join('\n') : undefined
    const names = new Set([...this.#before.keys(), ...this.#after.keys()])
    return new Map(
      [...names].flatMap((name) =>
        textOf(this.#before.get(name)) === textOf(this.#after.get(name)) ? [] : [[name, textOf(this.#after.get(name))]],
      ),
    )
  }
}

/** New chunks with some of the old ones among them, each after the entry that it followed before. */
function withKept(chunks: Chunk[], old: readonly Chunk[], isKept: (chunk: Chunk) => boolean): Chunk[] {
  const all = [...chunks]
  let place = 0
  for (const chunk of old) {
    if (isKept(chunk)) all.splice(place++, 0, chunk)
    else place = all.findIndex(({ key }) => key === chunk.key) + 1 || place
  }
  return all
}

const capturedNames = ({ response }: Entry): string[] =>
  (response?.captures ?? []).map(({ name }) => literalText(name) ?? '')

const usesAny = (entry: Entry, variables: ReadonlySet<string>): boolean =>
  [...placeholdersIn(entry)].some(({ head }) => variables.has(head.name))

/** Whether a mock's new answers would fail the entry that makes its `call`th call. What it captures may be gone. */
function wouldFail(entry: Entry, statuses: readonly string[] | undefined, call: number): boolean {
  if (!statuses) return false
  return capturedNames(entry).length > 0 || (statuses[call] ?? statuses.at(-1)) !== entry.response?.status.text
}

/** Whether a file already has these requests, in this order and with these statuses. An edited entry stands for any status. */
function covers(chunks: Chunk[], entries: NewEntry[]): boolean {
  let next = 0
  for (const chunk of chunks) {
    const wanted = entries[next]
    if (wanted && (chunk.isEdited ? chunk.key === wanted.key : signatureOf(chunk) === signatureOf(wanted))) next++
  }
  return next === entries.length
}
