import { resolve, sep } from 'node:path'
import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { suggest } from '../../core/text/words.ts'
import { tagsOf } from '../../hurl/directives.ts'
import type { Case } from './plan.ts'

export interface Selection {
  /** A case must have one of these, and none of those that begin with `!`. */
  tags?: readonly string[]
  /** Paths or their ends, with or without `.hurl`. */
  names?: readonly string[]
}

const isNamed = ({ file }: Case, name: string): boolean =>
  `/${resolve(file.source.name).replaceAll(sep, '/')}`
    .replace(/\.hurl$/, '')
    .endsWith(`/${name.replace(/^\.?\/|\.hurl$/g, '')}`)

/** Throws for a tag or a name that fits no case: a misspelt one must not pass for success. */
export function selectCases<Each extends Case>(cases: readonly Each[], { tags = [], names = [] }: Selection): Each[] {
  if (tags.length + names.length === 0) return [...cases]
  const known = new Set(cases.flatMap(({ file }) => tagsOf(file)))
  const wanted = tags.filter((tag) => !tag.startsWith('!'))
  const unknownTag = wanted.find((tag) => !known.has(tag))
  if (unknownTag !== undefined)
    throw usageError(
      `no case has the tag "${unknownTag}"`,
      suggest(unknownTag, known) ?? `write "# @tags ${unknownTag}" in a case`,
    )
  const unknownName = names.find((name) => !cases.some((each) => isNamed(each, name)))
  const shortNames = cases.map(({ file }) => file.source.name.replace(/.*\/|\.hurl$/g, ''))
  if (unknownName !== undefined) throw usageError(`there is no case "${unknownName}"`, suggest(unknownName, shortNames))
  return cases.filter((each) => {
    const own = tagsOf(each.file)
    const hasTags =
      (wanted.length === 0 || own.some((tag) => wanted.includes(tag))) && !own.some((tag) => tags.includes(`!${tag}`))
    return hasTags && (names.length === 0 || names.some((name) => isNamed(each, name)))
  })
}
