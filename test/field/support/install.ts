import { execFileSync } from 'node:child_process'
import { copyFileSync, existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'

const FOLDER = join(import.meta.dirname, '..')
const LOCK = join(FOLDER, 'package-lock.json')
const INSTALLED_LOCK = join(FOLDER, 'node_modules/.installed-lock.json')

/** Installs the services and their clients, unless those of this lock file are there. */
export function setup() {
  if (existsSync(INSTALLED_LOCK) && readFileSync(INSTALLED_LOCK).equals(readFileSync(LOCK))) return
  const flags = ['--prefix', FOLDER, '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error']
  execFileSync('npm', ['ci', ...flags], { stdio: 'inherit' })
  copyFileSync(LOCK, INSTALLED_LOCK)
}
