import { expect, test } from 'vitest'
import { verify } from '../../src/library/checks.ts'
import { inOrder, record } from '../record/support.ts'
import { service } from '../support/http.ts'

const call = (action) => ['/api', { json: { action } }]

const answering =
  (broken) =>
  ({ text }, response) => {
    const { action } = JSON.parse(text)
    if (action === broken) return response.writeHead(500).end()
    if (action === 'open') response.setHeader('Set-Cookie', 'desk=7; Path=/')
    return { done: action }
  }

test.each([
  ['open', ['failed', 'skipped', 'skipped']],
  ['tidy', ['passed', 'failed', 'passed']],
])(
  'of the calls to one address, only the one that set a cookie is needed for it (%s fails)',
  async (broken, statuses) => {
    const { dir } = await record(answering(), (ask) => inOrder(ask, call('open'), call('tidy'), call('close')))
    const { url } = await service(answering(broken))
    const { entries } = await verify({ dir, against: url })
    expect(entries.map(({ status }) => status)).toEqual(statuses)
  },
)
