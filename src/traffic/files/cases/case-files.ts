import { relative } from 'node:path'
import { listFiles } from '../../../core/fs/files.ts'
import { unusedName } from '../names.ts'
import {
  type Chunk,
  chunkOf,
  isSameEntry,
  learntLinesOf,
  type NewEntry,
  readChunks,
  withoutMarks,
  withoutRefuted,
} from './chunks.ts'
import { capturedNames, covers, inPlaceOf, updater, usesAny, withKept, wouldFail } from './compare.ts'

const flowOf = (chunks: readonly Chunk[] = []): string | undefined =>
  chunks.flatMap(({ text }) => /^#\s*@flow:?\s+(\S.*?)\s*$/m.exec(text)?.[1] ?? [])[0]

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
    const chunkFor = updater(
      [...old.values()].flat(),
      cases.flatMap(({ entries }) => entries),
    )
    const isOwnWork = ({ key, isEdited }: Chunk): boolean => isEdited && !wanted.has(key ?? '')
    const written = new Set<string>()
    for (const { name, entries } of cases) {
      // A case stays in its file, also if someone has renamed that.
      const earlier = entries.flatMap(({ key }) => fileOfKey.get(key) ?? []).find((file) => !written.has(file))
      const file = earlier ?? unusedName(name, (each) => written.has(each) || (this.has(each) && !old.has(each)))
      const chunks = entries.map(chunkFor)
      written.add(file)
      this.#after.set(file, withKept(chunks, old.get(file) ?? [], isOwnWork))
    }
    // A file with work of the user's is kept whole, since that may need the entries around it.
    for (const [file, chunks] of old) if (!written.has(file) && !chunks.some(isOwnWork)) this.#after.delete(file)
  }

  /** Brings the statuses of some of a flow's entries up to date, drops the expectations that no longer hold, and leaves all else. */
  refreshFlow(flow: string, entries: readonly NewEntry[]): void {
    const byKey = new Map(entries.map((entry) => [entry.key, entry]))
    const refreshed = (chunk: Chunk): Chunk => {
      const fresh = byKey.get(chunk.key ?? '')
      const response = fresh?.entry.response
      if (!fresh || !response) return chunk
      if (chunk.isEdited || response.status.text === chunk.entry.response?.status.text)
        return withoutRefuted(chunk, fresh)
      return chunkOf({ key: fresh.key, entry: { ...withoutMarks(chunk.entry), response } }, chunk)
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
    const earlier = touched.flatMap((each) => this.#after.get(each) ?? [])
    for (const each of touched) this.#dropStale(each, keys, statusesOf, entries)
    for (const each of touched) this.#relearn(each, entries, (key) => statusesOf(key) !== undefined)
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
    this.#after.set(target, [
      ...(this.#after.get(target) ?? []),
      ...inPlaceOf(earlier, entries).map(([entry, chunk]) => chunkOf(entry, chunk)),
    ])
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

  /** A file that has just these entries gets their expectations. Any other loses those that a changed mock may fail. */
  #relearn(name: string, entries: NewEntry[], isMockChanged: (key: string) => boolean): void {
    const chunks = this.#after.get(name)
    if (!chunks) return
    const pairs = inPlaceOf(chunks, entries)
    const fresh = new Map(pairs.map(([entry, chunk]) => [chunk, entry]))
    const isSameWay = pairs.every(([entry, chunk]) => chunk && isSameEntry(chunk, entry))
    const keys = new Set(entries.map(({ key }) => key))
    const relearnt = (chunk: Chunk): Chunk => {
      const entry = fresh.get(chunk)
      const isChanged = keys.has(chunk.key ?? '') && isMockChanged(chunk.key ?? '')
      const knowsMore = chunks.length > entries.length && !isChanged && learntLinesOf(chunk).untouched.size > 0
      if (entry && isSameWay && !knowsMore) return chunkOf(entry, chunk)
      return isChanged ? withoutRefuted(chunk, entry) : chunk
    }
    this.#after.set(name, chunks.map(relearnt))
  }

  /** The expectations that entries have lost, each after the name of its file. */
  droppedExpectations(): string[] {
    return [...this.#before].flatMap(([name, before = []]) => {
      const after = this.#after.get(name) ?? []
      const changed =
        after === before ? [] : inPlaceOf(before, after).filter(([now, was]) => was && now.text !== was.text)
      const lost = changed.flatMap(([now, was]) => learntLinesOf(was ?? now).lostIn(learntLinesOf(now)))
      return lost.map((line) => `cases/${name}.hurl: ${line}`)
    })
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
