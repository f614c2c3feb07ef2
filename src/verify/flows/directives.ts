import { type Directive, directivesOf } from '../../hurl/directives.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'

/** The flow that a case belongs to, as `# @flow` names it. */
export const flowOf = (file: HurlFile): string | undefined => directivesOf(file, 'flow')[0]?.text || undefined

/** The `# @step` or `# @after` comments above one entry. */
export const directivesAbove = (file: HurlFile, entry: Entry, name: 'step' | 'after'): Directive[] =>
  directivesOf({ ...file, entries: [entry] }, name)

export const labelsIn = ({ text }: Directive): string[] => text.split(/\s*,\s*/).filter(Boolean)

/** The labels that an entry has with `# @step`, or waits for with `# @after`. */
export const labelsOf = (file: HurlFile, entry: Entry, name: 'step' | 'after'): string[] =>
  directivesAbove(file, entry, name).flatMap(labelsIn)
