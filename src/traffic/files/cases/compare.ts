// How the entries of a recording compare with those that a case has already.
import { groupBy } from '../../../core/collections.ts'
import { literalText, placeholdersIn } from '../../../expr/syntax.ts'
import type { Entry } from '../../../hurl/syntax.ts'
import { type Chunk, chunkOf, type NewEntry, sendsTheSame, withoutRefuted } from './chunks.ts'

const signatureOf = ({ key, entry }: Pick<Chunk, 'key' | 'entry'>): string => `${key} ${entry.response?.status.text}`

/** Each entry with the chunk that it takes the place of. Those that share a key are paired in order. */
export function inPlaceOf<Each extends { key: string | undefined }>(
  chunks: readonly Chunk[],
  entries: readonly Each[],
): [Each, Chunk | undefined][] {
  const byKey = groupBy(chunks.toReversed(), ({ key }) => key)
  return entries.map((entry) => [entry, entry.key === undefined ? undefined : byKey.get(entry.key)?.pop()])
}

/** Makes the chunks of a flow that is recorded again. An edited entry stays, and nothing is expected of what it may no longer send. */
export function updater(old: readonly Chunk[], entries: readonly NewEntry[]): (entry: NewEntry) => Chunk {
  const earlier = new Map(
    old.toSorted((a, b) => Number(a.isEdited) - Number(b.isEdited)).map((chunk) => [chunk.key, chunk]),
  )
  const sendsOther = (entry: NewEntry): boolean => {
    const chunk = earlier.get(entry.key)
    return chunk?.isEdited === true && !sendsTheSame(chunk, entry)
  }
  const changed = new Set(entries.filter(sendsOther).map(({ key }) => key))
  return (entry) => {
    const chunk = earlier.get(entry.key)
    const expectations = entry.expectations?.filter(({ sourceKeys }) => !sourceKeys.some((key) => changed.has(key)))
    return chunk?.isEdited ? withoutRefuted(chunk, entry) : chunkOf({ ...entry, expectations }, chunk)
  }
}

/** New chunks with some of the old ones among them, each after the entry that it followed before. */
export function withKept(chunks: Chunk[], old: readonly Chunk[], isKept: (chunk: Chunk) => boolean): Chunk[] {
  const all = [...chunks]
  let place = 0
  for (const chunk of old) {
    if (isKept(chunk)) all.splice(place++, 0, chunk)
    else place = all.findIndex(({ key }) => key === chunk.key) + 1 || place
  }
  return all
}

export const capturedNames = ({ response }: Entry): string[] =>
  (response?.captures ?? []).map(({ name }) => literalText(name) ?? '')

export const usesAny = (entry: Entry, variables: ReadonlySet<string>): boolean =>
  [...placeholdersIn(entry)].some(({ head }) => variables.has(head.name))

/** Whether a mock's new answers would fail the entry that makes its `call`th call. What it captures may be gone. */
export function wouldFail(entry: Entry, statuses: readonly string[] | undefined, call: number): boolean {
  if (!statuses) return false
  return capturedNames(entry).length > 0 || (statuses[call] ?? statuses.at(-1)) !== entry.response?.status.text
}

/** Whether a file already has these requests, in this order and with these statuses. An edited entry stands for any status. */
export function covers(chunks: Chunk[], entries: NewEntry[]): boolean {
  let next = 0
  for (const chunk of chunks) {
    const wanted = entries[next]
    if (wanted && (chunk.isEdited ? chunk.key === wanted.key : signatureOf(chunk) === signatureOf(wanted))) next++
  }
  return next === entries.length
}
