import { spawn } from 'node:child_process'
import { cpSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished, test, vi } from 'vitest'
import { execute, ROOT, scratch } from '../support/cli.ts'

// What an enclosing npm hands down would point the inner one at this folder.
for (const name of Object.keys(process.env))
  if (/^npm_(package|lifecycle|config_local_prefix)/.test(name)) delete process.env[name]

async function succeed(cwd, command) {
  const { code, all } = await execute('sh', ['-c', command], { cwd })
  expect(code, all).toBe(0)
  return all
}

/** The files that git would hold, as a repository with nothing installed or built. */
async function freshClone() {
  const dir = scratch()
  const { stdout } = await execute('git', ['ls-files', '--cached', '--others', '--exclude-standard', '-z'], {
    cwd: ROOT,
  })
  for (const file of stdout.split('\0').filter(Boolean)) cpSync(join(ROOT, file), join(dir, file))
  await succeed(dir, 'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm all')
  return dir
}

async function installAndUse(specifier, packages = '', files = {}) {
  const dir = scratch({ 'package.json': { name: 'app', type: 'module' }, ...files })
  await succeed(dir, `npm install --no-audit --no-fund '${specifier}' ${packages}`)
  expect(await succeed(dir, 'npx bothways init && npx bothways verify')).toContain('2 passed, 0 failed')
  return dir
}

test('npm start works alone in a fresh clone, and what it says to try is answered', async () => {
  const child = spawn('npm', ['start', '--', '--port', '0'], { cwd: await freshClone(), detached: true })
  onTestFinished(() => process.kill(-child.pid))
  let output = ''
  child.stdout.on('data', (chunk) => {
    output += chunk
  })
  await vi.waitFor(() => expect(output).toContain('grpcurl'), { timeout: 300_000 })
  const commands = output.match(/(?<=^ {2})curl .*/gm)
  expect(commands.length).toBeGreaterThan(1)
  for (const command of commands)
    expect(await succeed('.', `${command} --silent`)).toMatch(/^[[{](?![\s\S]*urn:bothways)/)
})

test('it installs from a tarball, with types that check', async () => {
  const clone = await freshClone()
  await succeed(clone, 'npm pack')
  const tarball = join(
    clone,
    readdirSync(clone).find((name) => name.endsWith('.tgz')),
  )
  const dir = await installAndUse(tarball, 'typescript @types/node@20', {
    'tsconfig.json': { compilerOptions: { module: 'nodenext', target: 'es2022', strict: true, types: ['node'] } },
    'use.ts': `import { startServer } from 'bothways'
      await using server = await startServer({ mocks: [{ request: { path: '/a' }, response: { text: 'typed' } }] })
      // @ts-expect-error
      server.addMock({ respons: {} }).catch(() => undefined)
      console.log(await (await fetch(server.url + '/a')).text())`,
  })
  expect(await succeed(dir, 'npx tsc && node use.js')).toContain('typed')
})

test('it installs from a git URL', async () => {
  await installAndUse(`git+${pathToFileURL(await freshClone())}`)
})
