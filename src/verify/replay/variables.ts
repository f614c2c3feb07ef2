import type { Diagnostic } from '../../core/diagnostics/diagnostic.ts'
import { JsonNumber } from '../../core/json/json.ts'
import { functionNamed } from '../../expr/builtins/functions.ts'
import { literalText, type Placeholder, placeholdersIn } from '../../expr/syntax.ts'
import type { Value } from '../../expr/value.ts'
import type { HurlFile } from '../../hurl/syntax.ts'
import { describeColumns, type Row } from '../../project/table.ts'
import type { Job } from '../../runner/suite/plan.ts'
import { isSecretName, standInFor } from '../../secrets/credentials.ts'
import type { Target } from '../target.ts'

function needsOf(job: Job, found: Set<Job> = new Set()): Set<Job> {
  for (const need of job.needs) if (!found.has(need)) needsOf(need, found.add(need))
  return found
}

const rowsOf = ({ row, dealt }: Job): Row[] => [...(row ? [row] : []), ...dealt.flatMap(({ rows }) => rows.slice(0, 1))]

/** Each use of a variable that a case neither captures nor is given. */
export function unsetVariables(job: Job, given: ReadonlyMap<string, unknown>): Placeholder[] {
  const { entries } = job.file
  const earlier = [...needsOf(job)]
  const captured = earlier.flatMap(({ file }) => file.entries).flatMap(({ response }) => response?.captures ?? [])
  const known = new Set([
    ...given.keys(),
    ...captured.map(({ name }) => literalText(name)),
    ...rowsOf(job).flatMap(({ values }) => [...values.keys()]),
    'inbox',
  ])
  const unset: Placeholder[] = []
  const use = (node: unknown): void => {
    for (const placeholder of placeholdersIn(node)) {
      const { head, filters } = placeholder
      if (known.has(head.name) || functionNamed(head.name, false) || filters[0]?.name === 'default') continue
      unset.push(placeholder)
    }
  }
  for (const { request, response } of entries) {
    for (const option of request.options) {
      use(option)
      if (option.variable) known.add(option.variable)
    }
    use(request)
    for (const capture of response?.captures ?? []) known.add(literalText(capture.name) ?? '')
    use(response)
  }
  return unset
}

/** Also in JSON that a case has as a text, such as JSON lines: there the placeholder follows a key's colon. */
function isUnquoted({ quoted, head: { span } }: Placeholder): boolean {
  const before = span.source.text.slice(Math.max(0, span.start - 20), span.start)
  return quoted === false || /"\s*:\s*\{\{\s*$/.test(before)
}

/** Mocks accept any value for a secret, or for what a case lists under `# @inputs`, so against them those need none. */
export function standInsFor(unset: readonly Placeholder[], files: readonly HurlFile[]): [string, Value][] {
  const comments = files.flatMap(({ entries }) => entries.flatMap((entry) => entry.comments))
  const inputs = comments.flatMap((comment) => /^\s*@inputs\s+(.*)/.exec(comment)?.[1]?.split(/[\s,]+/) ?? [])
  const isBare = (name: string): boolean => unset.some((each) => each.head.name === name && isUnquoted(each))
  const names = unset.map(({ head }) => head.name).filter((name) => isSecretName(name) || inputs.includes(name))
  return names.map((name) => [name, isBare(name) ? JsonNumber.of(0) : standInFor('value')])
}

export function unsetVariableProblem({ head: { name, span } }: Placeholder, job: Job, target: Target): Diagnostic {
  const flag = isSecretName(name) ? '--secret' : '--variable'
  const hint =
    target.missingSecrets.get(name)?.hint ??
    describeColumns(rowsOf(job)) ??
    `give it with ${flag} ${name}=..., or in an environment of bothways.yaml`
  return { code: 'undefined-variable', message: `the variable "${name}" is not set, so nothing was sent`, span, hint }
}
