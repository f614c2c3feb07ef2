import { expect, test } from 'vitest'
import { Message } from '../../core/message/message.ts'
import { traceFlows } from './flows.ts'

const headers = [['Content-Type', 'application/json']]
const exchange = (target, sent, answer) => ({
  time: 0,
  request: new Message({ method: 'POST', target, headers, body: Buffer.from(JSON.stringify(sent)) }),
  response: new Message({ status: 200, headers, body: Buffer.from(JSON.stringify(answer)) }),
})

test('a time is not taken from another of the same hour', () => {
  const [first, second] = traceFlows([
    exchange('/notes', {}, { summary: 'made at 2026-03-04T16:10:00Z' }),
    exchange('/notes', { seen: '2026-03-04T16:57:00.188Z' }, {}),
  ])
  expect(first.captures).toEqual([])
  expect(second.request.text()).toContain('2026-03-04T16:57:00.188Z')
})

test("of a link that was given, the id is followed and the route's words are not", () => {
  const [, second] = traceFlows([
    exchange('/start', {}, { next: 'go to /interaction/Zk3v9QpX7LmT2aRw8YbN' }),
    exchange('/interaction/Zk3v9QpX7LmT2aRw8YbN', {}, {}),
  ])
  expect([...second.variableSegments]).toEqual([1])
})
