// Plays random histories through the real commands, and holds each answer of the gate against the model.
// GATE_SEEDS=500 makes the round longer, and GATE_SEED plays one history.
import { afterAll, expect, test } from 'vitest'
import { Random } from '../../../src/core/random.ts'
import { scratch } from '../../support/cli.ts'
import { deadAddress } from '../../support/http.ts'
import { adviceIn, openGate } from './support.ts'
import { filesOf, MAY_USE, PROVIDERS, World } from './world.ts'

const { GATE_SEEDS = '12', GATE_SEED } = process.env
const SEEDS = GATE_SEED ? [Number(GATE_SEED)] : Array.from({ length: Number(GATE_SEEDS) }, (_, seed) => seed)
const STEPS = 50
const ENVIRONMENTS = ['production', 'production', 'staging']

/** Advice may bring out the next thing that is missing: a contract, then its verification, then the flags that it needs. */
const MOST_ROUNDS = 4

const counts = { questions: 0, yes: 0, yesAfterAdvice: 0, rightlyNo: 0, adviceFollowed: 0 }

class History {
  log = []
  /** Builds under whose version a second, different one has tried to publish. */
  disputed = new Set()

  constructor(world, gate) {
    Object.assign(this, { world, gate, random: world.random })
  }

  async run(line, dir = undefined) {
    const result = await this.gate.run(line, dir)
    this.log.push(`$ ${line.replace(/ --hub \S+/, '')}  [exit ${result.code}]`)
    return result
  }

  fail(problem, output) {
    expect.fail([problem, ...this.log, output].join('\n'))
  }

  publishLine({ name, version, branch }) {
    return `publish --consumer ${name} --app-version ${version}${branch ? ` --branch ${branch}` : ''}`
  }

  async publish(build, only = '') {
    const { code } = await this.run(`${this.publishLine(build)}${only && ` ${only}`}`, build.checkout)
    if (!only && code === 0) this.disputed.delete(build)
  }

  /** A pipeline may forget to publish, or publish only a part. */
  async build() {
    const { world, random } = this
    const branch = world.chance(0.3) ? random.pick(['feature', 'fix']) : random.pick(['main', undefined])
    const build = world.build(random.pick(Object.keys(MAY_USE)), { branch })
    if (world.chance(0.85)) await this.publish(build, world.chance(0.2) ? build.needs[0].provider : '')
  }

  async merge() {
    const build = this.world.builds.findLast(({ branch }) => branch === 'feature')
    if (build) await this.publish(Object.assign(build, { branch: 'main' }))
  }

  async publishOtherContent() {
    const build = this.random.pick(this.world.builds)
    await this.publish(build)
    const other = scratch({ ...filesOf(build.needs), [`contracts/${build.needs[0].provider}/notes.txt`]: 'changed' })
    expect((await this.run(this.publishLine(build), other)).code).toBe(4)
    this.disputed.add(build)
    if (this.world.chance(0.5)) await this.ask(build)
  }

  /** It may forget the states, or find the provider down. */
  async verify(build = this.pick((each) => PROVIDERS.includes(each.name))) {
    const { world } = this
    const url = world.chance(0.1) ? await deadAddress() : world.urlOf(build)
    const states = world.chance(0.5) ? ` --state-url ${url}/states` : ''
    await this.run(`verify ${build.name} --publish --app-version ${build.version} --against ${url}${states}`)
  }

  /** An old build is a rollback. Teams do not always ask first. */
  async deploy(build = this.pick(), environment = this.random.pick(ENVIRONMENTS), keep = this.world.chance(0.25)) {
    this.world.deploy(build, environment, keep)
    await this.run(`deployed ${build.name} --app-version ${build.version} --to ${environment}${keep ? ' --keep' : ''}`)
  }

  async remove() {
    const environment = this.random.pick(ENVIRONMENTS)
    const running = this.world.runningIn(environment)
    if (running.length === 0) return
    const build = this.random.pick(running)
    const isOne = this.world.chance(0.6)
    this.world.remove(isOne ? [build] : running.filter(({ name }) => name === build.name), environment)
    await this.run(
      `deployed ${build.name} --remove --to ${environment}${isOne ? ` --app-version ${build.version}` : ''}`,
    )
  }

  pick(fits = (_) => true) {
    const builds = this.world.builds.filter(fits)
    return this.random.pick(this.world.chance(0.6) ? builds.slice(-4) : builds)
  }

  async askOfMisspeltEnvironment() {
    const { name, version } = this.pick()
    const { code, output } = await this.run(`can-i-deploy ${name} --app-version ${version} --to prod`)
    if (code === 0 || !output.includes('nothing is known to run in prod'))
      this.fail('an unknown environment passes', output)
  }

  async ask(build = this.pick()) {
    const { world } = this
    const going = world.chance(0.2) ? [build, this.pick(({ name }) => name !== build.name)] : [build]
    const environment = this.random.pick(ENVIRONMENTS)
    const together = going.slice(1).map(({ name, version }) => ` --with ${name}=${version}`)
    const works = world.wouldWork(going, environment)
    let line = `can-i-deploy ${build.name} --app-version ${build.version} --to ${environment}${together}`
    counts.questions++
    for (let round = 0; ; round++) {
      const { code, output } = await this.run(line)
      if (code === 0) return this.checkYes({ going, works, environment, round, output })
      if (round === MOST_ROUNDS && works) this.fail('its advice does not lead to a yes', output)
      // Advice is followed where things are broken too, since it must not talk the gate into a yes.
      if (round === (works ? MOST_ROUNDS : 2)) return void counts.rightlyNo++
      line = (await this.follow(adviceIn(output), environment)) ?? line
    }
  }

  async checkYes({ going, works, environment, round, output }) {
    if (!works) this.fail('a yes, though it would not work', output)
    if (going.some((each) => this.disputed.has(each))) this.fail('a yes for a version that names two builds', output)
    // A yes that happens to be true has not been earned either, if it overlooked a pairing.
    for (const { consumer, provider } of this.world.callsWith(going, environment)) {
      const evidence = `${consumer.name} ${consumer.version} with ${provider.name} ${provider.version}:\n  passed at`
      if (!output.includes(evidence)) this.fail(`a yes without "${evidence}"`, output)
    }
    counts[round === 0 ? 'yes' : 'yesAfterAdvice']++
    if (this.world.chance(0.6)) for (const each of going) await this.deploy(each, environment)
  }

  /** Runs each command as it was printed, if what it is conditional on is so. Returns another question, if one is advised. */
  async follow(advice, environment) {
    const { world } = this
    let question: string | undefined
    for (const { when, line } of advice) {
      const [, provider, providerVersion] = /ith (\w+) (\w+) running at <url>$/.exec(when) ?? []
      const [, consumer, version] = /In the checkout of (?:the first )?(\w+) (\w+)$/.exec(when) ?? []
      const [, absentee] = /^If (\w+) does not run there$/.exec(when) ?? []
      if (provider) {
        const url = world.urlOf(world.find(provider, providerVersion))
        await this.run(line.replace('<url>', url).replace('<state-url>', `${url}/states`))
      } else if (consumer) {
        const build = world.find(consumer, version)
        if ((await this.run(line, build.checkout)).code === 0) this.disputed.delete(build)
      } else if (absentee && !world.runningIn(environment).some(({ name }) => name === absentee)) await this.run(line)
      else if (when.includes('first deployment') && world.runningIn(environment).length === 0) question = line
      else continue
      counts.adviceFollowed++
    }
    return question
  }
}

const ACTIONS = Object.entries({
  build: 7,
  verify: 4,
  deploy: 4,
  ask: 9,
  remove: 1,
  merge: 1,
  publishOtherContent: 1,
  askOfMisspeltEnvironment: 1,
}).flatMap(([action, weight]) => Array(weight).fill(action))

test.each(SEEDS)('history %i: a yes is true, and advice leads to one wherever it would be', async (seed) => {
  const world = new World(new Random(`gate ${seed}`))
  await world.startProviders()
  const history = new History(world, await openGate())
  // Of a service that has never said a word, no gate could know.
  const first = Object.keys(MAY_USE).map((name) => world.build(name, { isPlain: true }))
  for (const build of first) await history.publish(build)
  for (const build of first.filter(({ name }) => PROVIDERS.includes(name))) await history.verify(build)
  for (const build of first) if (world.chance(0.8)) await history.deploy(build, 'production', false)
  for (let step = 0; step < STEPS; step++) await history[world.random.pick(ACTIONS)]()
})

afterAll(() => {
  if (process.env.GATE_SEEDS) console.log(counts)
  // A gate that always said no, or histories in which nothing broke, would prove nothing.
  if (!GATE_SEED) for (const count of Object.values(counts)) expect(count).toBeGreaterThan(SEEDS.length)
})
