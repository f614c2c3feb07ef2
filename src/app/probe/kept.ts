// A line under `used` that has a comment is the user's own word. A later probe keeps it, and does not try its field.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { formatUses, parseUses, USES_FILE, type Uses } from '../../contract/uses/file.ts'
import { readSource } from '../../core/fs/files.ts'
import { Field } from '../../core/source/field.ts'
import { Source } from '../../core/source/source.ts'
import { applyEdits } from '../../formats/edits.ts'
import type { FieldName } from './answer-fields.ts'

export interface KeptField extends FieldName {
  comment: string
}

/** Throws if the file has a mistake, so that it is not written over. */
export function readKept(contractFolder: string): KeptField[] {
  const file = join(contractFolder, USES_FILE)
  if (!existsSync(file)) return []
  const source = readSource(file)
  parseUses(source)
  return usedItemsIn(source).flatMap(({ end, ...field }) => {
    const restOfLine = source.text.slice(end, source.lineSpan(source.lineAt(end)).end)
    const comment = /\s(#.*)/.exec(restOfLine)?.[1]
    return comment === undefined ? [] : { ...field, comment: comment.trimEnd() }
  })
}

/** The text of the file. The kept fields must be among the used ones. */
export function formatWithKept(uses: Uses, kept: readonly KeptField[]): string {
  const source = new Source(USES_FILE, formatUses(uses))
  const edits = usedItemsIn(source).flatMap(({ operation, name, end }) => {
    const own = kept.find((each) => each.operation === operation && each.name === name)
    return own ? { start: end, end, text: ` ${own.comment}` } : []
  })
  return applyEdits(source.text, edits)
}

function usedItemsIn(source: Source): (FieldName & { end: number })[] {
  const operations = Field.parse(source).get('operations')?.entries() ?? []
  return operations.flatMap(([operation, field]) =>
    (field.get('used')?.items() ?? []).map((item) => ({
      operation,
      name: item.text().replace(/^header .*/, (name) => name.toLowerCase()),
      end: item.span.end,
    })),
  )
}
