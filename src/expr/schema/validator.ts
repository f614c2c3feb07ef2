import type { Ajv2020, ErrorObject, ValidateFunction } from 'ajv/dist/2020.js'
import { causeOf, invalid } from '../../core/diagnostics/diagnostic.ts'
import { type Json, type JsonPath, toPlain } from '../../core/json/json.ts'
import { formatPointer } from '../../core/json/pointer.ts'
import { lazyPackage } from '../../core/lazy.ts'
import { type Limits, processLimits } from '../../core/limits.ts'
import { describeError, type SchemaViolation } from './describe.ts'
import type { Schema, SchemaObject } from './dialect.ts'
import { mayBacktrack, mayBeSlow, withinTime } from './time-limit.ts'

const ajv2020 = lazyPackage<{ Ajv2020: typeof Ajv2020 }>('ajv/dist/2020.js')
const ajvFormats = lazyPackage<(ajv: Ajv2020) => void>('ajv-formats')

const MOST_ERRORS = 5000

/** Real documents hold patterns such as `\_`, which JavaScript refuses in Unicode mode. */
function tolerantRegExp(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u')
  } catch {
    return new RegExp(pattern)
  }
}

/** Checks values against a set of JSON Schema 2020-12 documents that refer to each other by id. */
export class Validator {
  readonly #ajv: Ajv2020
  readonly #unindexed: [id: string, schema: Schema][] = []
  readonly #addresses = new Map<unknown, string>()
  #mayBacktrack = false

  constructor() {
    const regExp = (pattern: string): RegExp => {
      this.#mayBacktrack ||= mayBacktrack(pattern)
      return tolerantRegExp(pattern)
    }
    this.#ajv = new (ajv2020().Ajv2020)({
      allErrors: true,
      verbose: true,
      strict: false,
      logger: false,
      meta: false,
      validateSchema: false,
      ownProperties: true,
      inlineRefs: false,
      multipleOfPrecision: 8,
      code: { optimize: false, regExp: Object.assign(regExp, { code: 'tolerantRegExp' }) },
    })
    ajvFormats()(this.#ajv)
  }

  add(id: string, schema: Schema): void {
    this.#guarded(() => this.#ajv.addSchema(schema, id))
    this.#unindexed.push([id, schema])
  }

  check(id: string, value: Json, limits: Limits = processLimits()): SchemaViolation[] {
    const errors = this.#errors(id, toPlain(value), limits, mayBeSlow(value))
    // Explaining a union means checking its branches again, which takes too long with this many errors.
    const told =
      errors.length > MOST_ERRORS
        ? errors.slice(0, MOST_ERRORS).filter(({ keyword }) => !/^(if|anyOf|oneOf)$/.test(keyword))
        : this.#explain(errors, limits)
    return told.map((error) => describeError(error, value))
  }

  #errors(address: string, data: unknown, limits: Limits, isLarge = false): ErrorObject[] {
    const validate = this.#guarded(() => this.#ajv.getSchema(address) as ValidateFunction)
    const errors = (): ErrorObject[] => {
      const found = this.#guarded(() => validate(data)) ? [] : (validate.errors ?? [])
      validate.errors = null
      return found
    }
    return isLarge || this.#mayBacktrack ? withinTime(errors, limits) : errors()
  }

  #guarded<T>(work: () => T): T {
    try {
      return work()
    } catch (error) {
      throw invalid({ code: 'invalid-schema', message: `invalid schema: ${causeOf(error)}` })
    }
  }

  /** A failed union is listed after the errors of all its branches. Only those of the likeliest branch are kept. */
  #explain(errors: ErrorObject[], limits: Limits): ErrorObject[] {
    const kept: ErrorObject[][] = []
    for (let index = errors.length - 1; index >= 0; index--) {
      const error = errors[index] as ErrorObject
      if (error.keyword === 'if') continue
      if (error.keyword !== 'anyOf' && error.keyword !== 'oneOf') {
        kept.push([error])
        continue
      }
      const branches = (error.schema as Schema[]).map((_, branch) =>
        this.#errors(`${this.#addressOf(error.parentSchema)}/${error.keyword}/${branch}`, error.data, limits),
      )
      const passing = error.params.passingSchemas as number[] | null | undefined
      // A oneOf stops at the second branch that passes.
      index -= branches.slice(0, passing?.[1]).reduce((sum, branch) => sum + branch.length, 0)
      kept.push(
        passing
          ? [error]
          : likeliest(
              error,
              branches.map((branch) => this.#explain(branch, limits)),
            ),
      )
    }
    return kept.reverse().flat()
  }

  #addressOf(schema: unknown): string {
    const index = (node: unknown, id: string, path: JsonPath): void => {
      if (typeof node !== 'object' || node === null) return
      if ('anyOf' in node || 'oneOf' in node)
        this.#addresses.set(node, `${id}#${formatPointer(path).split('/').map(encodeURIComponent).join('/')}`)
      for (const [key, child] of Object.entries(node as SchemaObject)) index(child, id, [...path, key])
    }
    for (const [id, root] of this.#unindexed.splice(0)) index(root, id, [])
    return this.#addresses.get(schema) as string
  }
}

/** How strongly an error suggests that its branch of a union is not the one meant. A wrong constant does so most. */
function weightOf({ keyword, instancePath }: ErrorObject): number {
  if (/const|enum/.test(keyword)) return 3
  return instancePath ? 1 : 1.5
}

function likeliest(union: ErrorObject, branches: ErrorObject[][]): ErrorObject[] {
  const wrongKind = (errors: ErrorObject[]): ErrorObject | undefined =>
    errors.find((error) => error.instancePath === '' && error.keyword === 'type')
  const plausible = branches.filter((errors) => !wrongKind(errors))
  if (plausible.length === 0) {
    return [
      { ...union, keyword: 'type', params: { type: branches.flatMap((errors) => wrongKind(errors)?.params.type) } },
    ]
  }
  const cost = (errors: ErrorObject[]): number => errors.reduce((sum, error) => sum + weightOf(error), 0)
  const best = plausible.reduce((a, b) => (cost(b) < cost(a) ? b : a))
  return best.map((error) => ({ ...error, instancePath: union.instancePath + error.instancePath }))
}
