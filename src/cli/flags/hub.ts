import { randomBytes } from 'node:crypto'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { usageError } from '../../core/diagnostics/diagnostic.ts'
import { readSource, writeFailure } from '../../core/fs/files.ts'
import type { HubOptions } from '../../hub/hub.ts'
import { type Arguments, type ArgumentsFor, checkUrlFlag, type Flags, settingOf } from '../command.ts'
import { log, logging, logProblems, secrets } from '../output/output.ts'
import { PLACE_FLAGS, placeFrom } from './suite.ts'

const { ip: _, 'inbox-hub': __, ...INBOX_FLAGS } = PLACE_FLAGS

/** For a hub and for its workers. */
export const CLUSTER_FLAGS = {
  redis: { value: 'url', help: 'Share runs, mocks and state through this Redis. Also BOTHWAYS_REDIS' },
  'log-format': { value: 'text|json', help: 'How standard error is written. Also BOTHWAYS_LOG_FORMAT' },
  ...INBOX_FLAGS,
} satisfies Flags

export const HUB_FLAGS = {
  'read-token': { section: 'Hub', value: 'token', help: 'A token that can only look. Also BOTHWAYS_READ_TOKEN' },
  'token-file': { value: 'file', help: 'Without --token: take it from this file, which is made if it is not there' },
  webhook: { value: 'url', help: 'Told of runs that fail or time out. Also BOTHWAYS_WEBHOOK' },
  'public-url': { value: 'url', help: "Where people reach the portal, for the webhook's links" },
  concurrency: { value: 'count', help: 'Runs at a time, on one machine (default 4)' },
  'keep-runs': { value: 'count', help: 'How many runs are kept (default 500)' },
  'keep-days': { value: 'days', help: 'And for how long (default 90)' },
  ...CLUSTER_FLAGS,
} satisfies Flags

export function clusterOptionsFrom(
  args: ArgumentsFor<typeof CLUSTER_FLAGS>,
): Pick<HubOptions, 'redis' | 'inbox' | 'warn'> {
  const format = settingOf(args, 'log-format') ?? 'text'
  const redis = settingOf(args, 'redis')
  if (format !== 'text' && format !== 'json') throw usageError(`--log-format must be text or json, not "${format}"`)
  logging.json = format === 'json'
  if (redis && URL.canParse(redis)) secrets.addEscaped(new URL(redis).password)
  return { redis, inbox: placeFrom(args.withOptional(PLACE_FLAGS)).inbox, warn: (problem) => logProblems([problem]) }
}

export function hubOptionsFrom(args: Arguments<keyof typeof HUB_FLAGS | 'token'>): Omit<HubOptions, 'onError'> {
  const cluster = clusterOptionsFrom(args)
  const webhook = checkUrlFlag('webhook', settingOf(args, 'webhook'))
  const publicUrl = checkUrlFlag('public-url', settingOf(args, 'public-url'))
  const readToken = settingOf(args, 'read-token')
  const file = args.text('token-file')
  const token = settingOf(args, 'token') ?? (file && tokenIn(file))
  // A chat service's webhook is its own password.
  for (const secret of [token, readToken, webhook]) secrets.add(secret ?? '')
  return {
    ...cluster,
    token,
    readToken,
    webhook,
    publicUrl: publicUrl?.replace(/\/+$/, ''),
    concurrency: args.integer('concurrency', 1),
    keepRuns: args.integer('keep-runs', 1),
    keepDays: args.integer('keep-days', 1),
  }
}

function tokenIn(file: string): string {
  if (!existsSync(file)) {
    try {
      mkdirSync(dirname(file), { recursive: true })
      writeFileSync(file, `${randomBytes(24).toString('base64url')}\n`, { mode: 0o600, flush: true })
    } catch (error) {
      throw writeFailure(file, error)
    }
    log(`A token for the hub is in ${file}.`)
  }
  const token = readSource(file).text.trim()
  if (!token) throw usageError(`${file} is empty`, 'put the token in it, or remove it to have one made')
  return token
}
