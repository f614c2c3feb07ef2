// A model of some teams and their services. It knows what really works with what, and shares no code with the gate.
import { scratch } from '../../support/cli.ts'
import { service } from '../../support/http.ts'

const PATHS = ['/list', '/one']
const FIELDS = ['id', 'name', 'email']

/** Each service, with the providers that it may use. Two of them use each other. */
export const MAY_USE = { shop: ['users', 'orders'], ios: ['users'], orders: ['users'], users: ['orders'] }
export const PROVIDERS = ['users', 'orders']

/** The ways in which a contract can say what its consumer needs. */
const STYLES = ['asserts', 'mock', 'mock and case', 'probed', 'state']

const bodyAt = (path, item) => (path === '/list' ? { items: [item] } : item)
const placeOf = (path, field) => (path === '/list' ? `$.items[*].${field}` : `$.${field}`)

export class World {
  builds = []
  /** By environment. */
  running = new Map()

  constructor(random) {
    this.random = random
  }

  chance(probability) {
    return this.random.fraction() < probability
  }

  /** A provider's flaws are fields that are gone or retyped, always or in a state, and paths that are gone. */
  build(name, { branch = undefined, isPlain = false } = {}) {
    const { random } = this
    const flaw = () => ({
      path: random.pick(PATHS),
      field: random.pick(FIELDS),
      kind: random.pick(['dropped', 'dropped', 'retyped', 'dropped in state', 'no path']),
    })
    const need = (provider) => ({
      provider,
      path: random.pick(PATHS),
      fields: [...new Set([random.pick(FIELDS), random.pick(FIELDS)])].sort(),
      style: random.pick(STYLES),
    })
    const last = this.builds.findLast((each) => each.name === name)
    const keepsNeeds = last && this.chance(0.3)
    const build = {
      name,
      version: `${name[0]}${this.builds.length}`,
      branch,
      flaws: !isPlain && PROVIDERS.includes(name) && this.chance(0.5) ? [flaw()] : [],
      needs: keepsNeeds
        ? last.needs
        : MAY_USE[name].filter((_, at) => at === 0 || isPlain || this.chance(0.6)).map(need),
    }
    build.checkout = scratch(filesOf(build.needs))
    this.builds.push(build)
    return build
  }

  find(name, version) {
    return this.builds.find((each) => each.name === name && each.version === version)
  }

  runningIn(environment) {
    return this.running.get(environment) ?? []
  }

  deploy(build, environment, keep) {
    const staying = this.runningIn(environment).filter((each) => each !== build && (keep || each.name !== build.name))
    this.running.set(environment, [...staying, build])
  }

  remove(builds, environment) {
    this.running.set(
      environment,
      this.runningIn(environment).filter((each) => !builds.includes(each)),
    )
  }

  /** The calls from or to these builds, once they have replaced their services there. One may have no provider. */
  callsWith(going, environment) {
    const isGoing = (name) => going.some((each) => each.name === name)
    const all = [...going, ...this.runningIn(environment).filter(({ name }) => !isGoing(name))]
    return all.flatMap((consumer) =>
      consumer.needs
        .filter((need) => isGoing(consumer.name) || isGoing(need.provider))
        .flatMap((need) => {
          const providers = all.filter(({ name }) => name === need.provider)
          return (providers.length > 0 ? providers : [undefined]).map((provider) => ({ consumer, need, provider }))
        }),
    )
  }

  wouldWork(going, environment) {
    return this.callsWith(going, environment).every(({ provider, need }) => provider && serves(provider, need))
  }

  /** One server stands for all the providers, each at `/<version>`. */
  async startProviders() {
    const inState = new Set()
    const { url } = await service((request, response) => {
      const [, version, path] = /^\/(\w+)(.*)/.exec(request.url)
      if (path === '/states') {
        inState[JSON.parse(request.text).action === 'setup' ? 'add' : 'delete'](version)
        return {}
      }
      const flaws = this.builds.find((each) => each.version === version).flaws.filter((flaw) => flaw.path === path)
      const item = Object.fromEntries(FIELDS.map((field) => [field, 'real']))
      for (const { kind, field } of flaws) {
        if (kind === 'no path') response.statusCode = 404
        if (kind === 'retyped') item[field] = 7
        if (kind === 'dropped' || (kind === 'dropped in state' && inState.has(version))) delete item[field]
      }
      return bodyAt(path, item)
    })
    this.urlOf = ({ version }) => `${url}/${version}`
  }
}

function serves({ flaws }, { path, fields, style }) {
  // A client that parses a field into a type breaks on another type, whether or not it goes on to use it.
  const parsed = style === 'probed' ? FIELDS : fields
  const breaks = {
    'no path': () => true,
    retyped: (field) => parsed.includes(field),
    dropped: (field) => fields.includes(field),
    'dropped in state': (field) => style === 'state' && fields.includes(field),
  }
  return !flaws.some((flaw) => flaw.path === path && breaks[flaw.kind](flaw.field))
}

export const filesOf = (needs) =>
  Object.fromEntries(
    needs.flatMap((need) =>
      Object.entries(contractOf(need)).map(([name, content]) => [`contracts/${need.provider}/${name}`, content]),
    ),
  )

function contractOf({ path, fields, style }) {
  const call = `GET {{base_url}}${path}\nHTTP 200\n`
  const asserts = fields.map((field) => `jsonpath "${placeOf(path, field).replace('*', '0')}" isString\n`).join('')
  const mocking = (names) => ({
    'mocks.json': [
      {
        request: { method: 'GET', path },
        response: { json: bodyAt(path, Object.fromEntries(names.map((name) => [name, 'mock']))) },
      },
    ],
  })
  const unused = FIELDS.filter((field) => !fields.includes(field)).map((field) => placeOf(path, field))
  return {
    asserts: { 'cases/a.hurl': `${call}[Asserts]\n${asserts}` },
    mock: mocking(fields),
    'mock and case': { ...mocking(fields), 'cases/a.hurl': call },
    probed: { ...mocking(FIELDS), 'uses.yaml': { operations: { [`GET ${path}`]: { unused } } } },
    state: { ...mocking(fields), 'cases/a.hurl': `# @state suspended\n${call}` },
  }[style]
}
