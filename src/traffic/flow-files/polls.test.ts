import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { traceFlows } from '../flows/flows.ts'
import { pollOf } from './polls.ts'

const headers = [['Content-Type', 'application/json']]
const exchange = (method, target, status, answer) => ({
  time: 0,
  request: new Message({ method, target }),
  response: new Message({ status, headers, body: Buffer.from(JSON.stringify(answer)) }),
})

function pollAfter(status, task) {
  const [, read] = traceFlows([
    exchange('POST', '/exports', status, { taskUid: 4 }),
    exchange('GET', '/tasks/4', 200, task),
  ])
  return pollOf([read])
}

test('accepted work that had ended at the first read is awaited all the same', () => {
  expect(pollAfter(202, { status: 'succeeded' })).toEqual({
    tries: [],
    asserts: ['jsonpath "$.status" == "succeeded"'],
  })
})

test.each([
  ['work that was done at once', 201, { status: 'succeeded' }],
  ['work that the client did not wait for', 202, { status: 'running' }],
  ['a part of the work', 202, { steps: [{ status: 'done' }] }],
])('%s is not awaited', (_, status, task) => {
  expect(pollAfter(status, task)).toBeUndefined()
})
