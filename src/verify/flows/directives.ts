import { type Directive, directivesOf } from '../../hurl/directives.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'

/** The flow that a case belongs to, as `# @flow` names it. */
export const flowOf = (file: HurlFile): string | undefined => directivesOf(file, 'flow')[0]?.text || undefined

type EntryDirective = 'step' | 'after' | 'optional'

/** The comments of one kind above an entry. */
export const directivesAbove = (file: HurlFile, entry: Entry, name: EntryDirective): Directive[] =>
  directivesOf({ ...file, entries: [entry] }, name)

export const labelsIn = ({ text }: Directive): string[] => text.split(/\s*,\s*/).filter(Boolean)

/** The labels that an entry has with `# @step`, waits for with `# @after`, or lists after `# @optional`. */
export const labelsOf = (file: HurlFile, entry: Entry, name: EntryDirective): string[] =>
  directivesAbove(file, entry, name).flatMap(labelsIn)
