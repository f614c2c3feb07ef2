import type { VerifyOptions } from '../../verify/options.ts'
import type { Arguments, Flags } from '../command.ts'
import { RUN_FLAGS } from '../commands/run/flags.ts'
import { settingsFrom } from '../commands/run/settings.ts'
import { logWaiting, secrets } from '../output/output.ts'
import { PROJECT_FLAGS } from './project.ts'
import { PLACE_FLAGS, placeFrom } from './suite.ts'
import { VARIABLE_FLAGS, variablesFrom } from './variables.ts'

/** The flags of `run` that say how to reach a service. Its default timeouts are not those of a replay. */
const CLIENT_FLAGS = {
  cacert: RUN_FLAGS.cacert,
  cert: RUN_FLAGS.cert,
  key: RUN_FLAGS.key,
  'connect-timeout': { ...RUN_FLAGS['connect-timeout'], help: 'Time allowed for connecting' },
  header: RUN_FLAGS.header,
  insecure: RUN_FLAGS.insecure,
  'max-time': { ...RUN_FLAGS['max-time'], help: 'Time allowed for each transfer' },
  proxy: RUN_FLAGS.proxy,
  resolve: RUN_FLAGS.resolve,
  user: RUN_FLAGS.user,
  retry: RUN_FLAGS.retry,
  'retry-interval': RUN_FLAGS['retry-interval'],
} satisfies Flags

/** For every command that sends a contract's cases to a service. */
export const REPLAY_FLAGS = {
  'allow-writes': { help: 'Send requests that write, though the host is not loopback' },
  'state-url': { value: 'url', help: "Where to set up a case's provider states" },
  reset: { value: 'url', help: 'Post to this URL before each flow that writes' },
  jobs: { value: 'count', help: 'Cases at a time (default 8, and one by one for those that write)' },
  ...PLACE_FLAGS,
  ...VARIABLE_FLAGS,
  ...PROJECT_FLAGS,
  ...CLIENT_FLAGS,
} satisfies Flags

export const replayOptionsFrom = (args: Arguments<keyof typeof REPLAY_FLAGS | 'against'>): VerifyOptions => ({
  services: args.positionals,
  against: args.text('against') ?? 'mock',
  variables: variablesFrom(args),
  secrets,
  settings: settingsFrom(args),
  allowWrites: args.has('allow-writes'),
  jobs: args.integer('jobs', 1),
  ...placeFrom(args),
  onWaiting: logWaiting,
  stateUrl: args.text('state-url'),
  resetUrl: args.text('reset'),
})
