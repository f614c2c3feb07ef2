import type { Span } from '../core/source/source.ts'
import type { HurlFile } from './syntax.ts'

export interface Directive {
  text: string
  span: Span
}

/** What follows each `# @name` of a file. */
export function directivesOf({ entries, source }: HurlFile, name: string): Directive[] {
  const pattern = new RegExp(`^\\s*@${name}(?:[:\\s]\\s*(.*?))?\\s*$`)
  return entries.flatMap(({ comments, request }) =>
    comments.flatMap((comment) => {
      const match = pattern.exec(comment)
      if (!match) return []
      const start = source.text.lastIndexOf(`#${comment}`, request.span.start)
      return { text: match[1] ?? '', span: source.span(start, start + comment.trimEnd().length + 1) }
    }),
  )
}

export const tagsOf = (file: HurlFile): string[] =>
  directivesOf(file, 'tags?').flatMap(({ text }) => text.split(/[\s,]+/).filter(Boolean))
