import { expect, onTestFinished, test, vi } from 'vitest'
import { withProgress } from './progress-line.ts'

test('quick work shows nothing, and long work how far it has come', async () => {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(0)
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true)
  onTestFinished(() => vi.restoreAllMocks())
  await withProgress((show) => {
    show('early')
    clock.mockReturnValue(6000)
    show('late')
  })
  expect(write.mock.calls.join().match(/early|late/g)).toEqual(['late'])
})
