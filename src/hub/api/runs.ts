import { type Context, Hono } from 'hono'
import { compareText } from '../../core/text/text.ts'
import type { Hub } from '../hub.ts'
import { runAsJunit, runsAsCsv } from '../runs/export.ts'
import type { CaseResult, Run, RunRequest } from '../runs/records.ts'
import { newestFirst } from '../runs/runs.ts'
import { type Api, bodyOf, found, json } from './http.ts'

export interface RunDetails extends Run {
  results: CaseResult[]
  waiting: { name: string; waiting: string }[]
}

const download = (name: string, type: string, text: string): Response =>
  new Response(text, {
    headers: { 'Content-Type': `${type}; charset=utf-8`, 'Content-Disposition': `attachment; filename="${name}"` },
  })

export function runRoutes({ services }: Hub): Hono<Api> {
  const detailsOf = async (c: Context): Promise<RunDetails> => {
    const { store, runs } = await services()
    const id = c.req.param('id') ?? ''
    const run = await runs.current(found(await store.get('runs', id), 'run', id))
    const results = (await store.results(run.id)).sort((a, b) => compareText(sortKey(a), sortKey(b)))
    return { ...run, waiting: runs.waitingIn(run.id), results }
  }
  const listed = async (c: Context): Promise<Run[]> => {
    const { store, runs } = await services()
    const { limit = '100', ...wanted } = c.req.query()
    const fitting = (await store.list('runs')).filter((run) =>
      Object.entries(wanted).every(([key, value]) => run[key as keyof Run] === value),
    )
    return Promise.all(
      newestFirst(fitting)
        .slice(0, Number(limit))
        .map((run) => runs.current(run)),
    )
  }
  return new Hono<Api>()
    .post('/runs', async (c) => {
      const run = await (await services()).runs.start(bodyOf<RunRequest>(c))
      return json({ ...run, owner: undefined }, 202, { Location: `/api/v1/runs/${run.id}` })
    })
    .get('/runs', async (c) => json({ runs: await listed(c) }))
    .get('/runs.csv', async (c) => download('runs.csv', 'text/csv', runsAsCsv(await listed(c))))
    .get('/runs/:id', async (c) => json(await detailsOf(c)))
    .get('/runs/:id/junit.xml', async (c) => {
      const run = await detailsOf(c)
      return download(`run-${run.id}.xml`, 'application/xml', runAsJunit(run, run.results))
    })
    .post('/runs/:id/cancel', async (c) => {
      await (await services()).runs.finish((await detailsOf(c)).id, 'cancelled')
      return json(await detailsOf(c))
    })
}

/** Row 2 comes before row 10. */
const sortKey = ({ name }: CaseResult): string => name.replace(/\d+/g, (digits) => digits.padStart(9, '0'))
