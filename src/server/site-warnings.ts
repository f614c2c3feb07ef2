import { groupBy, uniqueBy } from '../core/collections.ts'
import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { closest } from '../core/text/words.ts'
import { CONFLICT_CURE, type Service, type Site } from './site.ts'

/** What is probably wrong with the way that a project's services are laid out. */
export const siteWarnings = ({ services }: Site): Diagnostic[] => [...clashes(services), ...strays(services)]

/** Contracts that have one operation at one address. Each such set of contracts is named once. */
function clashes(services: readonly Service[]): Diagnostic[] {
  const claims = services.flatMap((service) => operationNames(service).map((operation) => ({ service, operation })))
  const alike = groupBy(
    claims,
    ({ service, operation }) => `${addressKey(service)} ${operation.replace(/\{[^}]*\}/g, '{}')}`,
  )
  const shared = [...alike.values()]
    .map((group) => ({ names: [...new Set(group.map(({ service }) => service.name))], operation: group[0]?.operation }))
    .filter(({ names }) => names.length > 1)
  return uniqueBy(shared, ({ names }) => names.join()).map(({ names, operation }) => ({
    code: 'conflict',
    severity: 'warning',
    message: `the contracts ${names.join(' and ')} both have ${operation} at one address`,
    hint: CONFLICT_CURE,
  }))
}

function operationNames({ contract }: Service): string[] {
  const inSchema = contract?.openapi?.operations.map(({ name }) => name) ?? []
  const mocked =
    contract?.mocks.map(({ pattern }) => pattern.rpc?.name ?? `${pattern.method} ${pattern.pathText}`) ?? []
  return [...inSchema, ...mocked]
}

/** A service that asks for a free port shares its address with no other. */
const addressKey = ({ name, prefix, host, port }: Service): string => (port === 0 ? name : [prefix, host, port].join())

/** Services in bothways.yaml that have no contract, and whose name is close to that of one. */
function strays(services: readonly Service[]): Diagnostic[] {
  const unconfigured = services.filter(({ span }) => !span).map(({ name }) => name)
  return services.flatMap(({ name, contract, span }): Diagnostic[] => {
    const near = contract ? undefined : closest(name, unconfigured)
    if (!near) return []
    const message = `there is no contract "${name}"`
    return [{ code: 'unknown-service', severity: 'warning', message, span, hint: `did you mean "${near}"?` }]
  })
}
