import { REPLAY_SETTINGS, type VerifyOptions } from '../../verify/verify.ts'
import type { Arguments, Flags } from '../command.ts'
import { RUN_FLAGS } from '../commands/run/flags.ts'
import { settingsFrom } from '../commands/run/settings.ts'
import { logWaiting, secrets } from '../output/output.ts'
import { PROJECT_FLAGS } from './project.ts'
import { PLACE_FLAGS, placeFrom } from './suite.ts'
import { VARIABLE_FLAGS, variablesFrom } from './variables.ts'

const CLIENT_FLAGS = [
  'header',
  'user',
  'insecure',
  'cacert',
  'cert',
  'key',
  'proxy',
  'resolve',
  'connect-timeout',
  'max-time',
  'retry',
  'retry-interval',
]

/** For every command that sends a contract's cases to a service. */
export const REPLAY_FLAGS: Flags = {
  'allow-writes': { help: 'Send requests that write, though the host is not loopback' },
  'state-url': { value: 'url', help: "Where to set up a case's provider states" },
  jobs: { value: 'count', help: 'Cases at a time (default 8, and one by one for those that write)' },
  ...PLACE_FLAGS,
  ...VARIABLE_FLAGS,
  ...PROJECT_FLAGS,
  ...Object.fromEntries(
    Object.entries(RUN_FLAGS)
      .filter(([name]) => CLIENT_FLAGS.includes(name))
      .map(([name, flag]) => [name, { ...flag, help: flag.help.replace(/ \(default 300\)/, '') }]),
  ),
}

export const replayOptionsFrom = (args: Arguments): VerifyOptions => ({
  services: args.positionals,
  against: args.text('against') ?? 'mock',
  variables: variablesFrom(args),
  secrets,
  settings: { ...REPLAY_SETTINGS, ...settingsFrom(args) },
  allowWrites: args.has('allow-writes'),
  jobs: args.integer('jobs', 1),
  ...placeFrom(args),
  onWaiting: logWaiting,
  stateUrl: args.text('state-url'),
})
