import { invalid } from '../core/diagnostics/diagnostic.ts'
import { closest, lookUp } from '../core/text/words.ts'
import { FUNCTIONS } from './builtins/functions.ts'
import { QUERIES } from './builtins/queries.ts'
import type { Signature } from './scope.ts'
import { placeholdersIn } from './syntax.ts'

/** A name that could never have a value is a mistake in the file, so it is refused before any request. */
export function checkNames(node: unknown, variables: readonly string[]): void {
  for (const { head } of placeholdersIn(node)) {
    const { name, args, span } = head
    if (args.length === 0 && variables.includes(name)) continue
    const query = lookUp(QUERIES, name)
    const signature: Signature | undefined = lookUp(FUNCTIONS, name) ?? (query?.only === 'response' ? undefined : query)
    if (signature && args.length >= (signature.required ?? signature.parameters?.length ?? 0)) continue
    if (signature)
      throw invalid({
        code: 'syntax',
        message: `${name} needs ${signature.parameters?.length === 1 ? 'an argument' : 'arguments'}`,
        span,
      })
    const near = closest(name, [...variables, ...Object.keys(FUNCTIONS), ...Object.keys(QUERIES)])
    const hint =
      near && near !== name
        ? `did you mean "${near}"?`
        : `add {${name}} to the path, or put "template: false" on the response to keep {{ as text`
    throw invalid({
      code: 'undefined-variable',
      message: `"${name}" is no path variable, function or query`,
      span,
      hint,
    })
  }
}
