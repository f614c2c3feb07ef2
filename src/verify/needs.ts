import { isSecretName, standInFor } from '../core/credentials.ts'
import type { Diagnostic } from '../core/diagnostic.ts'
import { JsonNumber } from '../core/json.ts'
import { isReadMethod } from '../core/message.ts'
import { escapeRegExp } from '../core/text.ts'
import { functionNamed } from '../expr/functions.ts'
import { literalText, type Placeholder, placeholdersIn } from '../expr/syntax.ts'
import type { Value } from '../expr/value.ts'
import type { HurlFile } from '../hurl/syntax.ts'
import { isRpcEntry } from '../runner/rpc.ts'
import type { RpcMethod } from '../wire/protobuf/schema.ts'
import type { Target } from './target.ts'

/** Each use of a variable that a case neither captures nor is given. */
export function unsetVariables({ entries }: HurlFile, given: ReadonlyMap<string, unknown>): Placeholder[] {
  const known = new Set(given.keys())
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

/** Mocks accept any value for a secret, or for what a case lists under `# @inputs`, so against them those need none. */
export function standInsFor(unset: readonly Placeholder[], files: readonly HurlFile[]): [string, Value][] {
  const comments = files.flatMap(({ entries }) => entries.flatMap((entry) => entry.comments))
  const inputs = comments.flatMap((comment) => /^\s*@inputs\s+(.*)/.exec(comment)?.[1]?.split(/[\s,]+/) ?? [])
  const isBare = (name: string): boolean => unset.some(({ head, quoted }) => head.name === name && quoted === false)
  const names = unset.map(({ head }) => head.name).filter((name) => isSecretName(name) || inputs.includes(name))
  return names.map((name) => [name, isBare(name) ? JsonNumber.of(0) : standInFor('value')])
}

export function unsetVariableProblem({ head: { name, span } }: Placeholder, target: Target): Diagnostic {
  const flag = isSecretName(name) ? '--secret' : '--variable'
  const hint =
    target.missingSecrets.get(name)?.hint ?? `give it with ${flag} ${name}=..., or in an environment of bothways.yaml`
  return { code: 'undefined-variable', message: `the variable "${name}" is not set, so nothing was sent`, span, hint }
}

/** Whether the user has said of an operation, or of a method and a path, that it only reads. */
export const isMarkedAsRead = (reads: readonly string[], name: string): boolean =>
  reads.some((rule) =>
    new RegExp(
      `^${rule
        .split(/(\{[^}]*\}|\*)/)
        .map((piece, index) => (index % 2 === 0 ? escapeRegExp(piece) : piece === '*' ? '.*' : '[^/]+'))
        .join('')}$`,
    ).test(name),
  )

/** Whether running a case could change anything at the service. */
export function writes(
  { entries }: HurlFile,
  methods: ReadonlyMap<string, RpcMethod> | undefined,
  reads: readonly string[],
): boolean {
  return entries.some((entry) => {
    const { method, url } = entry.request
    if (entry.comments.some((comment) => /^\s*@state\b/.test(comment))) return true
    const path = url.parts
      .slice(1)
      .map((part) => (typeof part === 'string' ? part : '{}'))
      .join('')
      .replace(/\?.*/, '')
    if (!isRpcEntry(entry)) return !isReadMethod(method) && !isMarkedAsRead(reads, `${method} ${path}`)
    const name = /[\w.]+\/\w+$/.exec(String(url.parts.at(-1)))?.[0] ?? ''
    return !methods?.get(name)?.onlyReads && !isMarkedAsRead(reads, name)
  })
}
