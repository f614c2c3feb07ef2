import { existsSync, mkdtempSync, readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { withLock } from './lock.ts'

/** No system gives out an id this high. */
const DEAD_PROCESS = String(2 ** 31 - 1)

function fileLockedBy(holder?: string) {
  const folder = mkdtempSync(join(tmpdir(), 'bothways-lock-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const file = join(folder, 'records.json')
  const lock = `${file}.lock`
  if (holder !== undefined) writeFileSync(lock, holder)
  return { file, lock }
}

test('the lock is a file with the process id, and is gone after work that fails', async () => {
  const { file, lock } = fileLockedBy()
  expect(await withLock(file, () => readFileSync(lock, 'utf8'))).toBe(String(process.pid))
  await expect(withLock(file, () => JSON.parse('{'))).rejects.toThrow(SyntaxError)
  expect(existsSync(lock)).toBe(false)
})

test('timers run while a live holder is waited for, and the waiting calls keep their order', async () => {
  const { file, lock } = fileLockedBy(String(process.pid))
  const done: string[] = []
  const first = withLock(file, () => done.push('first'))
  await sleep(20)
  expect(done).toEqual([])
  rmSync(lock)
  await Promise.all([first, withLock(file, () => done.push('second'))])
  expect(done).toEqual(['first', 'second'])
})

test('a waiting call that fails does not stop the next', async () => {
  const { file } = fileLockedBy(DEAD_PROCESS)
  const results = await Promise.allSettled([withLock(file, () => JSON.parse('{')), withLock(file, () => 'done')])
  expect(results).toMatchObject([{ status: 'rejected' }, { value: 'done' }])
})

test('a dead holder does not block', async () => {
  const { file, lock } = fileLockedBy(DEAD_PROCESS)
  // A lock from the future never grows stale by age.
  const tomorrow = new Date(Date.now() + 86_400_000)
  utimesSync(lock, tomorrow, tomorrow)
  expect(await withLock(file, () => 'done')).toBe('done')
})

test.each([String(process.pid), ''])('an old lock that holds "%s" is taken over', async (holder) => {
  const { file, lock } = fileLockedBy(holder)
  utimesSync(lock, 1, 1)
  expect(await withLock(file, () => 'done')).toBe('done')
})
