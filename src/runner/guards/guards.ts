import { Failure } from '../../core/diagnostics/diagnostic.ts'
import { Decimal } from '../../core/json/decimal.ts'
import type { Message } from '../../core/message/message.ts'
import { placeOf } from '../../core/source/source.ts'
import { printExpression } from '../../expr/print.ts'
import { withXPath } from '../../expr/xpath/engine.ts'
import type { EnvironmentConfig } from '../../project/config/config.ts'
import type { Guard } from '../../project/config/guards.ts'
import type { Project } from '../../project/project.ts'
import type { ConnectionOptions } from '../../wire/http/connection.ts'
import { amountOf, applies, type Breach, breachOf, viewsOf } from './conditions.ts'
import { destinationsOf, fitsPattern, Territory } from './destinations.ts'
import { type Charge, type Ledger, localLedger } from './ledger.ts'

/** Throws if a request may not be sent, and counts it if it may. Says whether any guard watches over it. */
export type Gate = (request: Message, options: ConnectionOptions) => Promise<boolean>

export interface GuardOptions {
  /** The environment of the run, whose guards hold for every request. */
  against?: string
  /** The machine that the run is aimed at on purpose. */
  ip?: string
  ledger?: Ledger
}

interface Guarded {
  name: string
  config: EnvironmentConfig
  territory: Territory
}

const ONE = Decimal.parse('1') as Decimal

/** The guards of all of a project's environments, for one run. */
export class Guards {
  readonly #project: Project
  readonly #environments: Guarded[]
  readonly #options: GuardOptions
  readonly #ledger: Ledger

  constructor(project: Project, options: GuardOptions = {}) {
    this.#project = project
    this.#environments = [...project.config.environments]
      .filter(([, { guards }]) => guards.length > 0)
      .map(([name, config]) => ({ name, config, territory: new Territory(config) }))
    this.#options = options
    this.#ledger = options.ledger ?? localLedger()
  }

  get areNone(): boolean {
    return this.#environments.length === 0
  }

  /** For one request and its redirects, which stay under the guards of any host that they have been to. */
  gate(): Gate {
    const watching = new Set(this.#environments.filter(({ name }) => name === this.#options.against))
    return async (request, options) => {
      if (this.areNone) return false
      const destinations = destinationsOf(request, options)
      for (const each of this.#environments) if (await each.territory.holds(request, destinations)) watching.add(each)
      const charges = await withXPath(() =>
        [...watching].flatMap((environment) => this.#judge(environment, request, destinations)),
      )
      const overdraft = charges.length > 0 ? await this.#ledger.book(charges) : undefined
      if (overdraft) throw charges[overdraft.index]?.refusal(overdraft.total)
      return watching.size > 0
    }
  }

  #judge(
    { name, config }: Guarded,
    message: Message,
    destinations: ReturnType<typeof destinationsOf>,
  ): (Charge & { refusal(total: Decimal): Failure })[] {
    const known = { variables: config.variables, keyring: this.#project.vault(name).keyring, readsNumerals: true }
    const scopes = viewsOf(message, config.services.values()).map((view) => ({ ...known, message: view }))
    const machines = [...config.ips.values(), ...(this.#options.ip ? [this.#options.ip] : [])]
    const unplanned = destinations.filter((to, at) => at === 0 || !machines.some((ip) => fitsPattern(ip, to)))
    return config.guards.flatMap((guard, index) => {
      const scope = scopes.find((each) => applies(guard, each))
      if (!scope) return []
      const amount = breachOf(guard, scope, unplanned) ?? amountOf(guard, scope)
      if (!(amount instanceof Decimal)) throw refusal(name, guard, amount)
      const charge = (what: string, size: Decimal, max: Decimal): Charge & { refusal(total: Decimal): Failure } => ({
        key: `${name} ${index} ${what}`,
        amount: size,
        max,
        refusal: (total) =>
          refusal(name, guard, {
            expected: `${what} of at most ${max} in a run`,
            actual: `${total} with this request`,
          }),
      })
      const { total, maxRequests } = guard
      return [
        ...(total ? [charge(`a total of ${printExpression(total.of)}`, amount, total.max)] : []),
        ...(maxRequests === undefined
          ? []
          : [charge('a number of requests', ONE, Decimal.parse(`${maxRequests}`) as Decimal)]),
      ]
    })
  }
}

const refusal = (environment: string, { name, span }: Guard, breach: Breach): Failure =>
  new Failure({
    code: 'guard',
    message: `the request was not sent: it breaks ${name ? `the guard "${name}"` : 'a guard'} of ${environment}`,
    ...breach,
    hint: `the guard is at ${placeOf(span)}`,
  })
