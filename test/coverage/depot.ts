// A service, its clients and a project, all in this process, for histories that a seed decides.
import { applyChange } from '../../src/core/fs/apply.ts'
import { Message } from '../../src/core/message/message.ts'
import { generate } from '../../src/coverage/generate/generate.ts'
import { promote } from '../../src/coverage/promote/promote.ts'
import { replayCases } from '../../src/coverage/replay.ts'
import { surveyServices } from '../../src/coverage/survey.ts'
import { Project } from '../../src/project/project.ts'
import { Secrets } from '../../src/secrets/secrets.ts'
import { Profile } from '../../src/traffic/profile/profile.ts'
import { writtenCases } from '../../src/verify/suite/cases.ts'
import { scratch } from '../support/cli.ts'
import { service } from '../support/http.ts'

export const KINDS = ['bolt', 'nut', 'screw']

const partOf = (id) => ({
  id,
  kind: KINDS[id % 3],
  name: `Part ${id}`,
  stock: 3 + (id % 11),
  added: `2021-03-${10 + (id % 17)}`,
  ...(id % 4 === 1 && { rebate: { percent: 5 + (id % 7) } }),
})

/** `/parts/{id}` and `/shelves/{id}/part` give one part, and `/parts?kind=` the first few of a kind. */
export class Depot {
  /** The ids that clients ask for. */
  ids
  kinds = KINDS
  hasShelves = true
  /** May give another part, or a status. `asked` is the request: `{ operation, id, kind }`. */
  alter = (part, _asked) => part
  /** The same for a whole answer. A text is sent as HTML. */
  alterAnswer = (answer, _asked) => answer
  #random
  #project = Project.open(scratch())
  #options
  #clock = 1.7e12

  constructor(random, ids) {
    this.#random = random
    this.ids = ids
  }

  async open() {
    const { url } = await service((request, response) => {
      const { status, type, text } = this.#answer(request.url)
      return response.writeHead(status, { 'Content-Type': type }).end(text)
    })
    this.#options = { against: url, variables: new Map(), secrets: new Secrets() }
    return this
  }

  #answer(target) {
    const [, id, kind] = /(\d+)|kind=(\w+)/.exec(target)
    const operation = id ? target.split('/')[1] : 'list'
    const asked = { operation, id: id && Number(id), kind: kind ?? KINDS[id % 3] }
    const given = id ? this.alter(partOf(asked.id), asked) : this.#list(asked)
    const answer = typeof given === 'number' ? given : this.alterAnswer(given, asked)
    if (typeof answer === 'string') return { status: 200, type: 'text/html', text: answer }
    const [status, json] = typeof answer === 'number' ? [answer, { error: 'no' }] : [200, answer]
    return { status, type: 'application/json', text: JSON.stringify(json) }
  }

  #list(asked) {
    const parts = this.ids.filter((id) => KINDS[id % 3] === asked.kind).slice(0, 4)
    return { items: parts.map((id) => this.alter(partOf(id), asked)).filter((part) => typeof part !== 'number') }
  }

  #nextTarget() {
    const roll = this.#random.fraction()
    if (roll < 0.3) return `/parts?kind=${this.#random.pick(this.kinds)}`
    const id = this.#random.pick(this.ids)
    return roll < 0.55 && this.hasShelves ? `/shelves/${id}/part` : `/parts/${id}`
  }

  /** Takes so many exchanges into the profile. Clients that give up ask no more for what has been refused. */
  traffic(count, { giveUp = false, each = (_index) => undefined } = {}) {
    const profile = new Profile(this.#project, 'depot')
    const refused = new Set()
    for (let index = 0; index < count; index++) {
      each(index)
      const target = this.#nextTarget()
      if (refused.has(target.replace(/\d+/, ''))) continue
      const { status, type, text } = this.#answer(target)
      if (giveUp && status >= 400) refused.add(target.replace(/\d+/, ''))
      const response = new Message({ status, headers: [['Content-Type', type]], body: Buffer.from(text) })
      this.#clock += 1000
      profile.add({ request: new Message({ method: 'GET', target }), response, time: this.#clock })
    }
    profile.save()
  }

  async #survey() {
    return (await surveyServices(this.#project, ['depot']))[0]
  }

  async generate() {
    const options = { writes: false, negative: false, fromSchema: false }
    await applyChange(this.#project.root, (await generate(this.#project, await this.#survey(), options)).edits)
  }

  /** As `promote --write`. Gives the decisions. */
  async promote(accepted = []) {
    const promotion = await promote(this.#project, await this.#survey(), { ...this.#options, accepted })
    await applyChange(this.#project.root, promotion.edits())
    return promotion.decisions
  }

  /** The cases that fail, each as its file and its request. */
  async failing(against = this.#options.against) {
    const cases = writtenCases((await this.#survey()).contract)
    const outcomes = await replayCases(this.#project, 'depot', cases, { ...this.#options, against })
    return cases.flatMap(({ file }, index) =>
      outcomes[index].passed ? [] : `${file.source.name} ${outcomes[index].exchanges[0]?.request.target}`,
    )
  }
}
