import { type Failure, invalid } from '../core/diagnostics/diagnostic.ts'
import { closest, lookUp } from '../core/text/words.ts'
import { FUNCTIONS } from './builtins/functions.ts'
import { QUERIES } from './builtins/queries.ts'
import type { Signature } from './scope.ts'
import { type Call, placeholdersIn } from './syntax.ts'

/** A name that could never have a value is a mistake in the file, so it is refused before any request. */
export function checkNames(node: unknown, variables: readonly string[]): void {
  for (const { head } of placeholdersIn(node)) {
    if (head.args.length === 0 && variables.includes(head.name)) continue
    const signature = signatureInMocks(head.name)
    if (!signature) throw unknownName(head, variables)
    checkArgumentCount(head, signature)
  }
}

function signatureInMocks(name: string): Signature | undefined {
  const query = lookUp(QUERIES, name)
  return lookUp(FUNCTIONS, name) ?? (query?.only === 'response' ? undefined : query)
}

function checkArgumentCount({ name, args, span }: Call, { parameters = [], required }: Signature): void {
  if (args.length >= (required ?? parameters.length)) return
  throw invalid({
    code: 'syntax',
    message: `${name} needs ${parameters.length === 1 ? 'an argument' : 'arguments'}`,
    span,
  })
}

function unknownName({ name, span }: Call, variables: readonly string[]): Failure {
  const near = closest(name, [...variables, ...Object.keys(FUNCTIONS), ...Object.keys(QUERIES)])
  const hint =
    near && near !== name
      ? `did you mean "${near}"?`
      : `add {${name}} to the path, or put "template: false" on the response to keep {{ as text`
  return invalid({
    code: 'undefined-variable',
    message: `"${name}" is no path variable, function or query`,
    span,
    hint,
  })
}
