// PROMOTE_RUNS=1000 makes the round longer, and PROMOTE_SEED gives another.
import { afterAll, expect, test } from 'vitest'
import { Random } from '../../src/core/random.ts'
import { isAcceptable } from '../../src/coverage/promote/decision.ts'
import { Depot, KINDS } from './depot.ts'
import { times } from './support.ts'

const SEED = process.env.PROMOTE_SEED ?? 'depot'
const idsFrom = (first, count) => times(count, (index) => first + index)

const ofPart = (change) => (depot, strikes) => {
  const before = depot.alter
  depot.alter = (part, asked) => {
    const healthy = before(part, asked)
    return typeof healthy !== 'number' && strikes(part.id, asked) ? change(healthy) : healthy
  }
}
const ofAnswer = (change) => (depot, strikes) => {
  depot.alterAnswer = (answer, asked) =>
    strikes(asked.id ?? KINDS.indexOf(asked.kind), asked) ? change(answer) : answer
}

const FAULTS = {
  'a field goes': ofPart(({ name, ...rest }) => rest),
  'an optional field goes': ofPart(({ rebate, ...rest }) => rest),
  'a field is null': ofPart((part) => ({ ...part, stock: null })),
  'a count has a fraction': ofPart((part) => ({ ...part, stock: part.stock + 0.5 })),
  'a date has another format': ofPart((part) => ({ ...part, added: part.added.replaceAll('-', '/') })),
  'an enum has another value': ofPart((part) => ({ ...part, kind: part.kind.toUpperCase() })),
  'a number is a text': ofPart((part) => ({ ...part, stock: String(part.stock) })),
  'a name is blank': ofPart((part) => ({ ...part, name: '' })),
  'another part comes': ofPart((part) => ({ ...part, id: 9999 })),
  'a list is empty': ofAnswer((answer) => (answer.items ? { items: [] } : answer)),
  'a page comes': ofAnswer(() => '<html>Sign in</html>'),
  'parts are lost': ofPart(() => 404),
  'answers are 404': ofAnswer(() => 404),
  'answers are 410': ofAnswer(() => 410),
  'answers are 400': ofAnswer(() => 400),
  'answers are 500': ofAnswer(() => 500),
}

/** Whom a fault strikes. `luck` is 0 while the test looks for what it can strike. */
const REACHES = {
  all: () => () => true,
  'half of the ids': (salt) => (id) => new Random(`${salt} ${id}`).fraction() < 0.5,
  'a quarter of the ids': (salt) => (id) => new Random(`${salt} ${id}`).fraction() < 0.25,
  'one kind': (salt) => (_, asked) => asked.kind === KINDS[salt % 3],
  'one operation': (salt) => (_, asked) => asked.operation === ['parts', 'shelves', 'list'][salt % 3],
  'requests at random': (_, luck) => () => luck() < 0.4,
}

const RUNS = Number(process.env.PROMOTE_RUNS ?? Object.keys(FAULTS).length)
const figures = { planted: 0, noticed: 0, hidden: 0, harmless: 0, promoted: 0 }
afterAll(() => {
  if (process.env.PROMOTE_RUNS) console.log(figures)
})

test.for(times(RUNS, (run) => [Object.keys(FAULTS)[run % Object.keys(FAULTS).length], run]))(
  'promote hides nothing when %s (%i)',
  async ([fault, run]) => {
    const random = new Random(`${SEED} ${run}`)
    const depot = await new Depot(random, idsFrom(1, random.pick([12, 40, 400]))).open()
    // In some histories a few ids have never been there.
    if (random.fraction() < 0.3) depot.alter = (part) => (part.id % 13 === 5 ? 404 : part)
    depot.traffic(random.pick([60, 150, 400]))
    await depot.generate()
    depot.traffic(random.pick([0, 10, 100]))
    const healthy = await depot.failing()
    let isSure = true
    const reach = random.pick(Object.keys(REACHES))
    FAULTS[fault](
      depot,
      REACHES[reach](random.integer(0, 999), () => (isSure ? 0 : random.fraction())),
    )
    const struck = (await depot.failing()).filter((each) => !healthy.includes(each))
    figures.planted++
    if (struck.length === 0) return
    figures.noticed++
    isSure = false
    const told = []
    for (let round = 0; round < 2; round++) {
      const after = random.pick([0, 3, 25, 600])
      depot.traffic(after, { giveUp: random.fraction() < 0.25 })
      if (random.fraction() < 0.6) await depot.generate()
      const promoted = (await depot.promote()).filter(({ outcome }) => outcome !== 'regression')
      told.push(`${after} exchanges`, ...promoted.map(({ outcome, evidence }) => `${outcome}: ${evidence}`))
    }
    isSure = true
    const left = await depot.failing()
    const hidden = struck.filter((each) => !left.includes(each))
    figures.hidden += Math.sign(hidden.length)
    expect(hidden, `for ${reach}, after ${told.join('; ')}`).toEqual([])
  },
)

/** Each has a first part, from which the cases are generated, and gives the rest. */
const HARMLESS = {
  'ids come and go': (depot, random) => () => {
    const first = 1000
    depot.ids = idsFrom(first, random.pick([30, 300]))
    depot.alter = (part) => (part.id < first ? 404 : part)
    depot.traffic(random.pick([150, 600]))
  },
  'the oldest ids expire, and some clients have always asked for those': (depot, random) => {
    let oldest = 8
    depot.alter = (part) => (part.id < oldest ? 404 : part)
    const each = (index) => {
      if (index % 4 === 0) depot.ids = idsFrom(++oldest - 5, 60)
    }
    depot.traffic(200, { each })
    return () => depot.traffic(random.pick([300, 600]), { each })
  },
  'a value is retired': (depot, random) => () => {
    depot.kinds = KINDS.slice(1)
    depot.traffic(random.pick([200, 600]))
    depot.alterAnswer = (answer, { operation, kind }) => (operation === 'list' && kind === KINDS[0] ? 400 : answer)
  },
  'an operation is retired': (depot, random) => () => {
    depot.hasShelves = false
    depot.traffic(random.pick([60, 600]))
    depot.alterAnswer = (answer, { operation }) => (operation === 'shelves' ? 404 : answer)
  },
}

test.for(times(Math.ceil(RUNS / 4), (run) => [Object.keys(HARMLESS)[run % Object.keys(HARMLESS).length], run]))(
  'promote puts the cases right when %s (%i)',
  async ([history, run]) => {
    const random = new Random(`${SEED} harmless ${run}`)
    const depot = await new Depot(random, idsFrom(1, 60)).open()
    const rest = HARMLESS[history](depot, random)
    if (!history.includes('expire')) depot.traffic(random.pick([60, 150, 400]))
    await depot.generate()
    rest()
    expect(await depot.failing()).not.toEqual([])
    figures.harmless++
    const decisions = await depot.promote()
    expect(decisions.filter(({ outcome }) => outcome === 'regression').map(({ evidence }) => evidence)).toEqual([])
    await depot.generate()
    expect([...(await depot.failing()), ...(await depot.failing('mock'))]).toEqual([])
    figures.promoted++
  },
)

test.for(['a field goes', 'a list is empty', 'a page comes', 'parts are lost', 'answers are 400'])(
  'where %s on purpose, accepting that settles it',
  async (fault) => {
    const depot = await new Depot(new Random(`${SEED} ${fault}`), idsFrom(1, 40)).open()
    depot.traffic(150)
    await depot.generate()
    FAULTS[fault](depot, (_, { operation }) => operation !== 'shelves')
    depot.traffic(60)
    const regressions = await depot.promote()
    expect(regressions.filter(isAcceptable)).toEqual(regressions)
    await depot.promote(regressions.map(({ file }) => file))
    await depot.generate()
    expect([...(await depot.failing()), ...(await depot.failing('mock'))]).toEqual([])
  },
)
