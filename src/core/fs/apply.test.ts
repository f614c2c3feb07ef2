import * as fs from 'node:fs'
import { join } from 'node:path'
import { beforeEach, expect, test, vi } from 'vitest'
import { filesIn, scratch, write } from '../../../test/support/cli.ts'
import { applyChange, settleChanges } from './apply.ts'
import { FileChange } from './change.ts'

/** Is called before each step that changes the disk, and may throw. */
const disk = vi.hoisted(() => ({ beforeStep: (_name: string, _args: unknown[]): void => undefined }))

vi.mock('node:fs', async (original) => {
  const real = await original<Record<string, (...args: unknown[]) => unknown>>()
  const steps = ['writeFileSync', 'renameSync', 'mkdirSync', 'unlinkSync', 'rmSync', 'rmdirSync', 'cpSync']
  const watched =
    (name: string) =>
    (...args: unknown[]) => {
      disk.beforeStep(name, args)
      return real[name]?.(...args)
    }
  return { ...real, ...Object.fromEntries(steps.map((name) => [name, watched(name)])) }
})

const mend = (): void => {
  disk.beforeStep = () => undefined
}
beforeEach(mend)

const BEFORE = { 'c/kept': 'kept', 'c/edited': 'old', 'c/gone': 'gone' }
const AFTER = { 'c/kept': 'kept', 'c/edited': 'new', 'c/added': 'added', 'c/d/e/one': '1', 'c/d/two': '2' }

function planned() {
  mend()
  const root = scratch(BEFORE)
  const change = new FileChange()
  for (const [name, text] of Object.entries({ 'c/gone': undefined, ...AFTER })) change.put(join(root, name), text)
  return { root, apply: () => applyChange(root, change.edits), change }
}

const systemError = (code: string): Error => Object.assign(new Error(code), { code })

/** From one step on, nothing more reaches the disk, as if the process were dead. Says afterwards whether it came to that. */
async function killedAt(last: number, work: () => unknown): Promise<boolean> {
  const earlier = disk.beforeStep
  let step = 0
  disk.beforeStep = (name, args) => {
    if (++step > last) throw systemError('EIO')
    earlier(name, args)
  }
  await (async () => work())().catch(() => undefined)
  disk.beforeStep = earlier
  return step > last
}

/** A rename between the staging and the project fails, as it does between two disks. */
function onTwoDisks(): void {
  disk.beforeStep = (name, [from, to]) => {
    if (name === 'renameSync' && `${from}`.includes('.bothways') !== `${to}`.includes('.bothways'))
      throw systemError('EXDEV')
  }
}

test('working out a change touches nothing, and applying it leaves only its files', async () => {
  const { root, apply, change } = planned()
  expect(change.edits).toHaveLength(5)
  expect([change.has(join(root, 'c/gone')), change.has(join(root, 'c/added'))]).toEqual([false, true])
  expect(filesIn(root)).toEqual(BEFORE)
  await apply()
  expect(filesIn(root)).toEqual(AFTER)
  expect(fs.readdirSync(root)).toEqual(['c'])
})

test.each([
  ['one disk', mend],
  ['two disks', onTwoDisks],
])('a kill at any step, and another while that is taken back, leaves all or none on %s', async (_, mount) => {
  const outcomes = new Set<string>()
  for (let step = 0, wasKilled = true; wasKilled; step++) {
    const { root, apply } = planned()
    mount()
    wasKilled = await killedAt(step, apply)
    for (let again = 1; await killedAt(again, () => settleChanges(root)); again++);
    expect([BEFORE, AFTER]).toContainEqual(filesIn(root))
    expect(fs.existsSync(join(root, 'c/d'))).toBe('c/added' in filesIn(root))
    outcomes.add(filesIn(root)['c/edited'])
  }
  expect([...outcomes]).toEqual(['old', 'new'])
})

test('a disk that is full at any write or rename leaves none of the change, and says so', async () => {
  for (let failing = 1; ; failing++) {
    const { root, apply } = planned()
    let step = 0
    disk.beforeStep = (name) => {
      if (/write|rename|mkdir/.test(name) && ++step === failing) throw systemError('ENOSPC')
    }
    const failure = await apply().catch((error) => error)
    if (step < failing) return expect(failing).toBeGreaterThan(15)
    expect(failure.diagnostics).toMatchObject([{ code: 'file-write', hint: 'no file was changed' }])
    expect(filesIn(root)).toEqual(BEFORE)
  }
})

test('a file that was edited meanwhile is not written over', async () => {
  const { root, apply } = planned()
  write(root, { 'c/edited': 'mine' })
  await expect(apply()).rejects.toThrow('edited has changed meanwhile')
  expect(filesIn(root)).toEqual({ ...BEFORE, 'c/edited': 'mine' })
})

test('nor is one that was edited after a kill, though the project has moved', async () => {
  const { root, apply } = planned()
  disk.beforeStep = () => {
    if (fs.existsSync(join(root, 'c/added'))) throw systemError('EIO')
  }
  await expect(apply()).rejects.toThrow()
  mend()
  write(root, { 'c/edited': 'mine' })
  const moved = join(scratch(), 'moved')
  fs.renameSync(root, moved)
  settleChanges(moved)
  expect(filesIn(moved)).toEqual({ ...BEFORE, 'c/edited': 'mine' })
})

test('a staging whose process id is in use again does not block for good', async () => {
  const { root, apply } = planned()
  const folder = `.bothways/changes/${process.ppid}-ab`
  write(root, { [`${folder}/plan.json`]: { version: 1, files: [], folders: [] } })
  fs.utimesSync(join(root, folder), 1, 1)
  await apply()
  expect(filesIn(root)).toEqual(AFTER)
})

test.each([['{"vers'], [{ files: [{ path: '../outside', isNew: true }], folders: [] }]])(
  'a damaged plan is a clear error',
  (plan) => {
    const root = scratch({ [`.bothways/changes/${process.pid}-ab/plan.json`]: plan })
    expect(() => settleChanges(root)).toThrow('cannot take back a change that was interrupted')
  },
)

test('a project that cannot be written to opens, unless it is half changed', () => {
  const folder = `.bothways/changes/${process.pid}-ab`
  const whole = scratch({ [`${folder}/0.new`]: 'new' })
  const half = scratch({ [`${folder}/plan.json`]: { version: 1, files: [], folders: [] } })
  disk.beforeStep = () => {
    throw systemError('EROFS')
  }
  expect(() => settleChanges(whole)).not.toThrow()
  expect(() => settleChanges(half)).toThrow('cannot take back')
  mend()
})

test('a link stays a link, and a file keeps its mode', async () => {
  const { root, apply } = planned()
  fs.renameSync(join(root, 'c/edited'), join(root, 'real'))
  fs.symlinkSync('../real', join(root, 'c/edited'))
  fs.chmodSync(join(root, 'real'), 0o600)
  await apply()
  expect(filesIn(root).real).toBe('new')
  expect(fs.statSync(join(root, 'real')).mode & 0o777).toBe(0o600)
})
