import type { DiagnosticJson } from '../../core/diagnostics/format.ts'
import type { RunRequest } from './records.ts'

/** "payments, tag smoke" */
export function describeScope({ service, tag, case: name }: RunRequest): string {
  return (
    [name ? undefined : service, tag && `tag ${tag}`, name?.replace(/^contracts\/([^/]+)\/(cases\/)?/, '$1: ')]
      .filter(Boolean)
      .join(', ') || 'everything'
  )
}

export function describeRun(request: RunRequest): string {
  const { task, against = 'mock', ip } = request
  if (task === 'discovery') return `discovery in ${describeScope(request)}`
  return `${task === 'drift' ? 'drift check of ' : ''}${describeScope(request)} against ${against === 'mock' ? 'the mock' : against}${ip ? ` at ${ip}` : ''}`
}

/** A stored problem as lines of text. */
export function describeProblem({
  message,
  file,
  line,
  blame,
  path,
  expected,
  actual,
  details = [],
  hint,
}: DiagnosticJson): string[] {
  const facts = Object.entries({ in: file && `${file}:${line}`, blame, at: path, expected, actual })
  const lines = [
    ...facts.flatMap(([label, value]) => (value === undefined ? [] : `${label}: ${value}`)),
    ...details,
    ...(hint ? [`help: ${hint}`] : []),
  ]
  return [message, ...lines.map((each) => `  ${each}`)]
}
