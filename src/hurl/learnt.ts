// Asserts that were learnt from traffic stand beneath a comment that says from what. To Hurl it is a comment like any other.
import { lookUp } from '../core/text/words.ts'
import { QUERIES } from '../expr/builtins/queries.ts'

const LEARNT = /^#\s*learnt:\s*(.*?)\s*$/

export const learntComment = (evidence: string): string => `# learnt: ${evidence.replace(/\s+/g, ' ')}`

/**
 * The evidence for the assert that follows `gap`, given that of the assert before it. A blank line or another comment
 * ends a group, but an assert that was commented out does not.
 */
export function evidenceAfter(gap: string, before: string | undefined): string | undefined {
  let evidence = before
  for (const line of gap.split('\n').slice(0, -1)) {
    const comment = line.trim()
    if (!isDisabledAssert(comment)) evidence = LEARNT.exec(comment)?.[1]
  }
  return evidence
}

const isDisabledAssert = (comment: string): boolean =>
  lookUp(QUERIES, /^#\s*(\w+) (?:["/]|[=!]= |\w+ ["/])/.exec(comment)?.[1] ?? '') !== undefined
