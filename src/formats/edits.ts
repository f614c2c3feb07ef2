/** What is to stand in the place of a stretch of text. */
export interface Edit {
  start: number
  end: number
  text: string
}

/** The edits may come in any order, and must not overlap. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  let edited = ''
  let copied = 0
  for (const edit of edits.toSorted((a, b) => a.start - b.start)) {
    edited += text.slice(copied, edit.start) + edit.text
    copied = edit.end
  }
  return edited + text.slice(copied)
}
