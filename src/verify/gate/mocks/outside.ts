import type { Workspace } from '../../../contract/workspace.ts'
import type { Diagnostic } from '../../../core/diagnostics/diagnostic.ts'
import { segmentsOf } from '../../../core/url/path-template.ts'
import type { Mock } from '../../../mock/mock.ts'
import type { OpenApi } from '../../../openapi/api.ts'

function operationIn(api: OpenApi, { pattern }: Mock, prefix = ''): string | undefined {
  const { method = 'GET', pathText } = pattern
  const path = pathText.startsWith(`${prefix}/`) ? pathText.slice(prefix.length) : pathText
  return api.find({ method, segments: segmentsOf(path) })?.operation.name
}

/** Mocks under `mocks/` are not published. That is worth a word where one stands in for a provider's operation. */
export function unpublishedMocks({ project, contracts, mocks }: Workspace, providers: readonly string[]): Diagnostic[] {
  return contracts.flatMap(({ name, openapi, mocks: own }) => {
    if (!openapi || !providers.includes(name)) return []
    const told = new Set(own.map((mock) => operationIn(openapi, mock)))
    return mocks.flatMap((mock): Diagnostic[] => {
      const operation = operationIn(openapi, mock, project.config.services.get(name)?.prefix)
      if (operation === undefined || told.has(operation)) return []
      told.add(operation)
      const message = `${operation} of ${name} is mocked outside its contract, so the gate does not check that answer`
      const hint = `if ${name} is to honour it, move it to contracts/${name}/mocks.yaml`
      return [{ code: 'unpublished-mock', severity: 'warning', message, span: mock.span, hint }]
    })
  })
}

/** Nor does a contract say which of its schema's made-up answers the consumer's tests were given. */
export function unpublishedFallbacks({ project, contracts }: Workspace, providers: readonly string[]): Diagnostic[] {
  return contracts
    .filter(({ name, mocks }) => providers.includes(name) && mocks.length > 0)
    .filter(({ name }) => project.config.services.get(name)?.fallback === 'schema')
    .map(({ name }) => ({
      code: 'unpublished-mock',
      severity: 'warning',
      message: `${name} has "fallback: schema", and the gate may not check an operation that is answered only so`,
      hint: 'give each operation that you use a mock or a case',
    }))
}
