// Whether `verify`, with a recording that nobody has edited, tells a broken service from a healthy one.
import { describe, expect, test } from 'vitest'
import { startGrpcProxy } from './proxy/grpc.mjs'
import { startHttpProxy } from './proxy/http.mjs'
import { withInstance } from './support/processes.ts'
import { projectsOf } from './support/projects.ts'
import { SERVICES } from './support/services.ts'
import { verifyAgainst } from './support/verdict.ts'

const HEALTHY_INSTANCES = 10
const FEWEST_CHANGES = 10
const IN_TURN = { concurrent: false, timeout: 600_000 }

/** Verifies a fresh instance through a proxy that makes one change to it, or none. */
async function verdictWith(change, service, project) {
  const { result } = await withInstance(service, async (url) => {
    const proxy = await (service.isGrpc ? startGrpcProxy : startHttpProxy)(url, change)
    try {
      const verdict = await verifyAgainst(project, service, proxy.url)
      return { ...verdict, hasChanged: proxy.changes() > 0 }
    } finally {
      proxy.close()
    }
  })
  return result
}

const alarmsOf = (name, { code, causes }) => (code === 0 && causes.length === 0 ? [] : [`${name}: ${causes[0]}`])

const changesOf = await Promise.all(SERVICES.map(({ name }) => import(`./changes/${name}.mjs`)))

for (const [index, service] of SERVICES.entries()) {
  const { breaking, harmless } = changesOf[index]

  describe(service.name, { concurrent: true, skip: service.isSkipped }, () => {
    const { twoFlows } = projectsOf(service, '-judged')

    test('verify fails on breaking changes', IN_TURN, async ({ task }) => {
      const names = Object.keys(breaking)
      const missed = []
      for (const name of names) {
        const { code, failed, causes, hasChanged } = await verdictWith(breaking[name], service, await twoFlows())
        // The exit code is 3 where a later request, sent without what went missing, has its connection dropped.
        if (!hasChanged || code === 0 || failed === 0) missed.push(name)
        if (process.env.FIELD_CAUSES) console.log(`${service.name}, ${name}\n  ${causes[0] ?? 'NOT CAUGHT'}`)
      }
      task.meta.figure = `${names.length - missed.length}/${names.length}`
      expect(names.length).toBeGreaterThanOrEqual(FEWEST_CHANGES)
      expect(missed).toEqual([])
    })

    test('verify passes on harmless changes', IN_TURN, async ({ task }) => {
      const changes = Object.entries({ 'no change': undefined, ...harmless })
      const alarms = []
      for (const [name, change] of changes) {
        const verdict = await verdictWith(change, service, await twoFlows())
        expect(verdict.hasChanged, `whether "${name}" changed a message`).toBe(change !== undefined)
        alarms.push(...alarmsOf(name, verdict))
      }
      task.meta.figure = `${changes.length - alarms.length}/${changes.length}`
      expect(alarms).toEqual([])
    })

    test('verify passes on instances with other data', IN_TURN, async ({ task }) => {
      const project = await twoFlows()
      const alarms = []
      for (let seed = 1; seed <= HEALTHY_INSTANCES; seed++) {
        const { result } = await withInstance(service, (url) => verifyAgainst(project, service, url), seed)
        alarms.push(...alarmsOf(`seed ${seed}`, result))
      }
      task.meta.figure = `${HEALTHY_INSTANCES - alarms.length}/${HEALTHY_INSTANCES}`
      expect(alarms).toEqual([])
    })
  })
}
