import { percentDecode } from './url.ts'

/** One part of a path between slashes. `text` has one more item than `names`: the literal text around them. */
export interface Segment {
  text: string[]
  names: string[]
  /** `{name*}`: this and every further segment. */
  rest?: boolean
}

/** The decoded segments of a request path. An escaped slash stays inside its segment. */
export function segmentsOf(path: string): string[] {
  const segments: string[] = []
  for (let at = path.indexOf('/'); at >= 0; ) {
    const next = path.indexOf('/', at + 1)
    segments.push(percentDecode(next < 0 ? path.slice(at + 1) : path.slice(at + 1, next)))
    at = next
  }
  return segments
}

/** Reads `/users/{id}`, `/files/{name}.{type}` or `/static/{path*}`. */
export function parsePathTemplate(template: string): Segment[] {
  return template
    .split('/')
    .slice(1)
    .map((part) => {
      const rest = /^\{([^{}]+)\*\}$/.exec(part)?.[1]
      if (rest) return { text: ['', ''], names: [rest], rest: true }
      const pieces = part.split(/\{([^{}]+)\}/)
      return {
        text: pieces.filter((_, i) => i % 2 === 0).map((piece) => percentDecode(piece)),
        names: pieces.filter((_, i) => i % 2),
      }
    })
}

/** The variables that a path gives a template, or undefined if it does not fit. */
export function matchPath(template: readonly Segment[], segments: readonly string[]): Map<string, string> | undefined {
  if (template.at(-1)?.rest ? segments.length < template.length : segments.length !== template.length) return undefined
  const variables = new Map<string, string>()
  const fits = template.every((segment, index) => {
    if (!segment.rest) return matchSegment(segment, segments[index] as string, variables)
    variables.set(segment.names[0] as string, segments.slice(index).join('/'))
    return true
  })
  return fits ? variables : undefined
}

/** Works from the right, so that `{name}.{type}` splits `a.b.json` at its last dot, in linear time. */
export function matchSegment({ text, names }: Segment, actual: string, variables?: Map<string, string>): boolean {
  if (names.length === 0) return actual === text[0]
  const first = text[0] ?? ''
  const last = text.at(-1) ?? ''
  if (!actual.startsWith(first) || !actual.endsWith(last)) return false
  let end = actual.length - last.length
  for (let index = names.length - 1; index >= 0; index--) {
    const before = text[index] as string
    const at = index === 0 ? 0 : actual.lastIndexOf(before, end - before.length - 1)
    if (at < 0 || at + before.length >= end) return false
    variables?.set(names[index] as string, actual.slice(at + before.length, end))
    end = at
  }
  return true
}

/** Sorts the more specific template first: literal text beats a variable, from the left. */
export function compareTemplates(a: readonly Segment[], b: readonly Segment[]): number {
  for (let index = 0; index < Math.max(a.length, b.length); index++) {
    const difference = looseness(a[index]) - looseness(b[index])
    if (difference !== 0) return difference
  }
  return 0
}

function looseness(segment: Segment | undefined): number {
  if (!segment || segment.rest) return 3
  if (segment.names.length === 0) return 0
  return segment.text.some(Boolean) ? 1 : 2
}
